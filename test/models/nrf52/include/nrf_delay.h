#include "vendor.h"

#define nrf_delay_us(time) vendor("spin", "i", time)
