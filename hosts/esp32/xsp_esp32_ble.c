/* For gatt.ts: what Moddable's GATT server (modules/io/ble/server/esp32/bleserver.c) cannot do safely. */
#include "xsmc.h"
#include "xsHost.h"

#include "host/ble_hs.h"
#include "services/gap/ble_svc_gap.h"

static xsMachine *machine;
static struct ble_gap_event_listener listener;
static ble_gatt_register_fn *servers_on_register;
static ble_gatt_access_fn *servers_on_access;
/* Only NimBLE's task writes these. */
static volatile uint16_t connection = BLE_HS_CONN_HANDLE_NONE;
static uint8_t has_record;

static void mark(void *the, void *flag, uint8_t *message, uint16_t size)
{
	(void)the, (void)message, (void)size;
	*(volatile uint8_t *)flag = 1;
}

/*
 * The server makes its record of a connection in a message to the machine, and NimBLE's task then uses it unchecked.
 * A peer can be quicker than a busy machine, so this waits until that message has been dealt with.
 */
static void wait_for_record(void)
{
	volatile uint8_t reached = has_record;
	while (!reached && modMessagePostToMachine(machine, NULL, 0, mark, (void *)&reached))
		modDelayMilliseconds(1);
	while (!reached)
		modDelayMilliseconds(1);
	has_record = 1;
}

static int on_access(uint16_t handle, uint16_t attribute, struct ble_gatt_access_ctxt *access, void *argument)
{
	if (handle != connection || handle == BLE_HS_CONN_HANDLE_NONE)
		return BLE_ATT_ERR_UNLIKELY;
	wait_for_record();
	return servers_on_access(handle, attribute, access, argument);
}

/* The characteristics with long UUIDs are ours, and the server keeps their definitions on the heap. */
static void on_register(struct ble_gatt_register_ctxt *entry, void *argument)
{
	servers_on_register(entry, argument);
	if (entry->op != BLE_GATT_REGISTER_OP_CHR)
		return;
	struct ble_gatt_chr_def *definition = (struct ble_gatt_chr_def *)entry->chr.chr_def;
	if (definition->uuid->type == BLE_UUID_TYPE_128 && definition->access_cb != on_access) {
		servers_on_access = definition->access_cb;
		definition->access_cb = on_access;
	}
}

static void on_connect(uint16_t handle, int status)
{
	struct ble_gap_conn_desc found;
	if (ble_gap_conn_find(handle, &found) || found.role != BLE_GAP_ROLE_SLAVE)
		return;
	/* The server makes no record of a connection that reports a failure, and we serve one at a time. */
	if (status || connection != BLE_HS_CONN_HANDLE_NONE) {
		ble_gap_terminate(handle, BLE_ERR_REM_USER_CONN_TERM);
		return;
	}
	connection = handle;
	has_record = 0;
}

/* On NimBLE's task, before the server hears of the event. */
static int on_event(struct ble_gap_event *event, void *unused)
{
	(void)unused;
	if (event->type == BLE_GAP_EVENT_CONNECT)
		on_connect(event->connect.conn_handle, event->connect.status);
	else if (event->type == BLE_GAP_EVENT_DISCONNECT && event->disconnect.conn.conn_handle == connection)
		connection = BLE_HS_CONN_HANDLE_NONE;
	else if (event->type == BLE_GAP_EVENT_MTU)
		wait_for_record();
	return 0;
}

/* A collection while the server adds a service would free the objects of its characteristics, so make room first. */
void xsp_xs_esp_ble_prepare(xsMachine *the)
{
	xsCollectGarbage();
}

/* In the same turn as the server is made: it has started NimBLE, and registers its services in a later one. */
void xsp_xs_esp_ble_watch(xsMachine *the)
{
	machine = the;
	servers_on_register = ble_hs_cfg.gatts_register_cb;
	ble_hs_cfg.gatts_register_cb = on_register;
	ble_gap_event_listener_register(&listener, on_event, NULL);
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
