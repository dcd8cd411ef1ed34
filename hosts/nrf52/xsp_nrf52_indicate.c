/* bleserver's own call drops its result, and so loses an indication that is sent before the last one is confirmed. */
#include "ble_gatts.h"
#include "xsmc.h"

/* Takes a connection, a handle and the value. Returns 0 if it was sent, 1 to try again, or 2. */
void xsp_xs_nrf52_indicate(xsMachine *the)
{
	const uint16_t connection = (uint16_t)xsmcToInteger(xsArg(0)), handle = (uint16_t)xsmcToInteger(xsArg(1));
	void *value;
	xsUnsignedValue size;
	xsmcGetBufferReadable(xsArg(2), &value, &size);
	uint16_t length = (uint16_t)size;
	const ble_gatts_hvx_params_t indication = {.handle = handle, .type = BLE_GATT_HVX_INDICATION, .p_len = &length, .p_data = value};
	const uint32_t status = sd_ble_gatts_hvx(connection, &indication);
	xsmcSetInteger(xsResult, status == NRF_SUCCESS ? 0 : status == NRF_ERROR_BUSY || status == NRF_ERROR_RESOURCES ? 1 : 2);
}
