/* What the adapter uses of the nRF5 SDK's modules/nrfx/hal/nrf_rng.h. Tasks and events are their registers' offsets. */
#include "vendor.h"

enum { NRF_RNG_TASK_START = 0, NRF_RNG_TASK_STOP = 4, NRF_RNG_EVENT_VALRDY = 0x100, NRF_RNG_SHORT_VALRDY_STOP_MASK = 1 };

#define RNG_READ(offset) vendor("readRng", "i", offset)
#define RNG_WRITE(offset, value) vendor("writeRng", "ii", offset, value)

#define nrf_rng_task_trigger(task) RNG_WRITE(task, 1)
#define nrf_rng_event_clear(event) RNG_WRITE(event, 0)
#define nrf_rng_event_get(event) RNG_READ(event)
#define nrf_rng_shorts_disable(mask) RNG_WRITE(0x200, RNG_READ(0x200) & ~(mask))
#define nrf_rng_error_correction_enable() RNG_WRITE(0x504, RNG_READ(0x504) | 1)
#define nrf_rng_random_value_get() ((uint8_t)RNG_READ(0x508))
