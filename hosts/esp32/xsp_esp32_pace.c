/* What makes a connection fast, for pacer.ts. Each function takes the connection first, and each request returns NimBLE's status. */
#include "xsmc.h"
#include "xsHost.h"

#include "host/ble_hs.h"

#include "xsp_binding.h"

#define CONNECTION ((uint16_t)XSP_COUNT(0))
/* The link layer's longest packet, and the microseconds that it takes at 1 Mbit/s. */
#define PACKET_SIZE 251
#define PACKET_TIME 2120
/* In units of 10 ms. */
#define SUPERVISION_TIMEOUT 600

/* Returns the interval in units of 1.25 ms, or 0. */
void xsp_xs_esp_ble_interval(xsMachine *the)
{
	struct ble_gap_conn_desc found;
	const int interval = ble_gap_conn_find(CONNECTION, &found) ? 0 : found.conn_itvl;
	xsmcSetInteger(xsResult, interval);
}

/* Also takes the shortest interval and the longest. */
void xsp_xs_esp_ble_request_interval(xsMachine *the)
{
	const struct ble_gap_upd_params parameters = {
		.itvl_min = (uint16_t)XSP_COUNT(1),
		.itvl_max = (uint16_t)XSP_COUNT(2),
		.supervision_timeout = SUPERVISION_TIMEOUT,
	};
	const int status = ble_gap_update_params(CONNECTION, &parameters);
	xsmcSetInteger(xsResult, status);
}

void xsp_xs_esp_ble_request_data_length(xsMachine *the)
{
	const int status = ble_gap_set_data_len(CONNECTION, PACKET_SIZE, PACKET_TIME);
	xsmcSetInteger(xsResult, status);
}

/* The exchange is a client's procedure, which ESP-IDF compiles only with CONFIG_BT_NIMBLE_GATT_CLIENT. */
void xsp_xs_esp_ble_request_mtu(xsMachine *the)
{
#if defined(MYNEWT_VAL_BLE_GATTC) && !MYNEWT_VAL_BLE_GATTC
	const int status = BLE_HS_ENOTSUP;
#else
	const int status = ble_gattc_exchange_mtu(CONNECTION, NULL, NULL);
#endif
	xsmcSetInteger(xsResult, status);
}

/*
 * Our manifest gets that client by defining MODDEF_BLE_CLIENT. Moddable's older `bleserver` then calls these two of its
 * `bleclient`, which an app need not have.
 */
__attribute__((weak)) void ble_client_on_reset(void)
{
}

__attribute__((weak)) void modBLEClientBondingRemoved(char *address, uint8_t type)
{
	(void)address, (void)type;
}
