#include <stdint.h>

void nrf_delay_us(uint32_t microseconds);
