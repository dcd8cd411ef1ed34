void nrf_sdh_freertos_init(void *hook, void *context);
