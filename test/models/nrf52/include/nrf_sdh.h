#include <stdbool.h>

bool nrf_sdh_is_enabled(void);
uint32_t nrf_sdh_enable_request(void);
uint32_t nrf_sdh_disable_request(void);
