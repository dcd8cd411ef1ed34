#include "nrf_fstorage.h"

extern nrf_fstorage_api_t nrf_fstorage_sd;
