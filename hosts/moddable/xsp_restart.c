/* Moddable's System.restart() has no branch for the nRF52, and loops for ever there. */
#include "xsmc.h"
#include "xsHost.h"

#if ESP32
#include "esp_system.h"
#elif !nrf52
#error "xs-pake's serial agent can restart only an ESP32 or an nRF52"
#endif

void xsp_xs_restart(xsMachine *the)
{
	(void)the;
#if ESP32
	esp_restart();
#else
	nrf52_reset();
#endif
}
