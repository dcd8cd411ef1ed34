#pragma once

/* Moddable's build/devices/nrf52/config/sdk_config.h */
#define NRF_SDH_BLE_GATT_MAX_MTU_SIZE 247
#define NRF_SDH_BLE_TOTAL_LINK_COUNT 2

extern void (*const model_observer)(const ble_evt_t *, void *);
extern const int model_priority;
#define NRF_SDH_BLE_OBSERVER(name, priority, handler, context) \
	const int model_priority = priority;                       \
	void (*const model_observer)(const ble_evt_t *, void *) = handler

uint32_t nrf_sdh_ble_default_cfg_set(uint8_t tag, uint32_t *ram_start);
uint32_t nrf_sdh_ble_enable(uint32_t *ram_start);
