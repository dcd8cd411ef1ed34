/* What the adapter uses of components/libraries/fstorage in the nRF5 SDK 17.0.2. */
#pragma once
#include "ble.h"

typedef struct { uint32_t result; void *p_param; } nrf_fstorage_evt_t;
typedef struct { void (*evt_handler)(nrf_fstorage_evt_t *); uint32_t start_addr, end_addr; } nrf_fstorage_t;
typedef int nrf_fstorage_api_t;
#define NRF_FSTORAGE_DEF(instance) instance

uint32_t nrf_fstorage_init(nrf_fstorage_t *, nrf_fstorage_api_t *, void *);
uint32_t nrf_fstorage_uninit(nrf_fstorage_t *, void *);
uint32_t nrf_fstorage_write(const nrf_fstorage_t *, uint32_t, const void *, uint32_t, void *);
uint32_t nrf_fstorage_erase(const nrf_fstorage_t *, uint32_t, uint32_t, void *);
