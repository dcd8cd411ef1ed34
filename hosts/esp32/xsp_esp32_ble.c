/* For gatt.ts: what Moddable's GATT server (modules/io/ble/server/esp32/bleserver.c) cannot do safely. */
#include "xsmc.h"
#include "xsHost.h"

#include "host/ble_hs.h"
#include "services/gap/ble_svc_gap.h"

static struct ble_gap_event_listener listener;
/* Only NimBLE's task writes it. */
static volatile uint16_t connection = BLE_HS_CONN_HANDLE_NONE;

static void mark(void *the, void *flag, uint8_t *message, uint16_t size)
{
	(void)the, (void)message, (void)size;
	*(volatile uint8_t *)flag = 1;
}

/* Returns once the machine has dealt with all that was posted to it before. */
static void wait_for(xsMachine *the)
{
	volatile uint8_t reached = 0;
	while (modMessagePostToMachine(the, NULL, 0, mark, (void *)&reached))
		modDelayMilliseconds(1);
	while (!reached)
		modDelayMilliseconds(1);
}

static void on_connect(uint16_t handle, int status)
{
	struct ble_gap_conn_desc found;
	if (ble_gap_conn_find(handle, &found) || found.role != BLE_GAP_ROLE_SLAVE)
		return;
	/* The server makes no record of a connection that reports a failure, and we serve one at a time. */
	if (status || connection != BLE_HS_CONN_HANDLE_NONE)
		ble_gap_terminate(handle, BLE_ERR_REM_USER_CONN_TERM);
	else
		connection = handle;
}

/* On NimBLE's task, before the server hears of the event. */
static int on_event(struct ble_gap_event *event, void *the)
{
	if (event->type == BLE_GAP_EVENT_CONNECT)
		on_connect(event->connect.conn_handle, event->connect.status);
	else if (event->type == BLE_GAP_EVENT_DISCONNECT && event->disconnect.conn.conn_handle == connection)
		connection = BLE_HS_CONN_HANDLE_NONE;
	/* The server writes the MTU into the connection's record, which a busy machine has not made yet. */
	else if (event->type == BLE_GAP_EVENT_MTU)
		wait_for(the);
	return 0;
}

/* A collection while the server adds a service would free the objects of its characteristics, so make room first. */
void xsp_xs_esp_ble_prepare(xsMachine *the)
{
	xsCollectGarbage();
}

/* After the server has started NimBLE. */
void xsp_xs_esp_ble_watch(xsMachine *the)
{
	ble_gap_event_listener_register(&listener, on_event, the);
}

/* The server sees an ordinary disconnect. Its own close() frees a record that later events still use. */
void xsp_xs_esp_ble_hang_up(xsMachine *the)
{
	(void)the;
	const uint16_t handle = connection;
	if (handle != BLE_HS_CONN_HANDLE_NONE)
		ble_gap_terminate(handle, BLE_ERR_REM_USER_CONN_TERM);
}

/* The server can set the GAP name only once, and before ours is known. */
void xsp_xs_esp_ble_name(xsMachine *the)
{
	ble_svc_gap_device_name_set(xsmcToString(xsArg(0)));
}
