/*
 * Our GATT service, on the S140 SoftDevice. Moddable's bleserver cannot host it: it gives each characteristic the
 * service's base UUID, drops the result of an indication, and does not report its confirmation.
 *
 * The SoftDevice's events arrive on a task of their own, which also ends each flash operation that JavaScript waits
 * for. So that task must not wait for JavaScript: it notes what has happened, and posts at most one message.
 */
#include <string.h>

#include "xsmc.h"
#include "xsHost.h"

#include "ble.h"
#include "nrf_sdh.h"
#include "nrf_sdh_ble.h"
#include "nrf_sdh_freertos.h"

#include "xsp_binding.h"

/* The tag and the priority that Moddable's own Bluetooth modules use. */
#define CONFIGURATION 1
#define OBSERVER_PRIORITY 3
/* The service, C1 and C2 differ outside bytes 12 and 13, so each needs a base UUID of its own. */
#define BASE_UUIDS 3
#define MAX_VALUE_SIZE (NRF_SDH_BLE_GATT_MAX_MTU_SIZE - 3)
/* A millisecond apart. */
#define BUSY_TRIES 200

/* As ble.ts numbers them. Those that wait together are delivered lowest first. */
enum { DISCONNECTED = 1, CONNECTED = 2, CONFIRMED = 4, WRITTEN = 8, SUBSCRIBED = 16, UNSUBSCRIBED = 32 };

static struct {
	/* NULL while the service is closed. */
	xsMachine *volatile machine;
	xsSlot listener;
	volatile uint32_t waiting;
	volatile uint16_t connection, mtu, written_size;
	volatile uint8_t posted;
	uint8_t subscribed, advertiser, started_stack, has_task;
	ble_gatts_char_handles_t c1, c2;
	/* The central sends no other write until this one is answered. */
	uint8_t written[MAX_VALUE_SIZE];
	/* The SoftDevice reads these for as long as it advertises. */
	uint8_t records[2][BLE_GAP_ADV_SET_DATA_SIZE_MAX];
} gatt;

/* Until JavaScript has heard of a disconnection, its calls are meant for the connection that has ended. */
static uint16_t known_connection(void)
{
	return gatt.waiting & DISCONNECTED ? BLE_CONN_HANDLE_INVALID : gatt.connection;
}

static void disconnect(uint16_t connection)
{
	sd_ble_gap_disconnect(connection, BLE_HCI_REMOTE_USER_TERMINATED_CONNECTION);
}

static uint32_t answer_write(uint16_t connection, uint16_t status)
{
	const ble_gatts_rw_authorize_reply_params_t reply = {
		.type = BLE_GATTS_AUTHORIZE_TYPE_WRITE,
		.params.write = {.gatt_status = status, .update = 1, .p_data = gatt.written, .len = status ? 0 : gatt.written_size},
	};
	return sd_ble_gatts_rw_authorize_reply(connection, &reply);
}

static void accept_write(void)
{
	uint32_t status;
	for (int tries = BUSY_TRIES; (status = answer_write(known_connection(), BLE_GATT_STATUS_SUCCESS)) == NRF_ERROR_BUSY && --tries;)
		modDelayMilliseconds(1);
	if (status)
		disconnect(known_connection());
}

static void deliver(void *machine, void *refcon, uint8_t *message, uint16_t size)
{
	(void)refcon;
	(void)message;
	(void)size;
	gatt.posted = 0;
	xsBeginHost(machine);
	xsmcVars(3);
	for (uint32_t waiting; gatt.machine && (waiting = gatt.waiting);) {
		const uint32_t event = waiting & -waiting;
		if (!(__atomic_fetch_and(&gatt.waiting, ~event, __ATOMIC_SEQ_CST) & event))
			continue;
		xsmcSetInteger(xsVar(0), (xsIntegerValue)event);
		if (event == WRITTEN) {
			xsmcSetArrayBuffer(xsVar(1), gatt.written, gatt.written_size);
			xsmcSetInteger(xsVar(2), gatt.mtu);
			accept_write();
		}
		xsCallFunction3(xsAccess(gatt.listener), xsUndefined, xsVar(0), xsVar(1), xsVar(2));
	}
	xsEndHost(machine);
}

static void report(uint32_t event)
{
	xsMachine *machine = gatt.machine;
	__atomic_fetch_or(&gatt.waiting, event, __ATOMIC_SEQ_CST);
	if (gatt.posted || !machine)
		return;
	gatt.posted = 1;
	if (modMessagePostToMachine(machine, NULL, 0, deliver, NULL))
		gatt.posted = 0;
}

static void on_write_request(uint16_t connection, const ble_gatts_evt_write_t *write)
{
	if (write->op == BLE_GATTS_OP_WRITE_REQ && write->handle == gatt.c1.value_handle && write->len <= MAX_VALUE_SIZE) {
		memcpy(gatt.written, write->data, write->len);
		gatt.written_size = write->len;
		report(WRITTEN);
		return;
	}
	/* BTP has no long writes, and a central cancels one that is refused. */
	const int cancels = write->op == BLE_GATTS_OP_EXEC_WRITE_REQ_CANCEL;
	if (answer_write(connection, cancels ? BLE_GATT_STATUS_SUCCESS : BLE_GATT_STATUS_ATTERR_REQUEST_NOT_SUPPORTED))
		disconnect(connection);
}

static void on_configuration(const ble_gatts_evt_write_t *write)
{
	if (write->handle != gatt.c2.cccd_handle || !write->len || gatt.subscribed == !!(write->data[0] & BLE_GATT_HVX_INDICATION))
		return;
	gatt.subscribed = !gatt.subscribed;
	report(gatt.subscribed ? SUBSCRIBED : UNSUBSCRIBED);
}

static void on_event(const ble_evt_t *event, void *context)
{
	(void)context;
	/* Every kind of event starts with its connection. */
	const uint16_t connection = event->evt.gap_evt.conn_handle;
	const ble_gatts_evt_t *gatts = &event->evt.gatts_evt;
	if (!gatt.machine)
		return;
	if (event->header.evt_id == BLE_GAP_EVT_CONNECTED && event->evt.gap_evt.params.connected.role == BLE_GAP_ROLE_PERIPH) {
		gatt.mtu = BLE_GATT_ATT_MTU_DEFAULT;
		gatt.subscribed = 0;
		gatt.connection = connection;
		report(CONNECTED);
	}
	if (connection != gatt.connection)
		return;
	switch (event->header.evt_id) {
	case BLE_GAP_EVT_DISCONNECTED:
		gatt.waiting = DISCONNECTED;
		gatt.connection = BLE_CONN_HANDLE_INVALID;
		report(0);
		break;
	case BLE_GATTS_EVT_RW_AUTHORIZE_REQUEST:
		if (gatts->params.authorize_request.type == BLE_GATTS_AUTHORIZE_TYPE_WRITE)
			on_write_request(connection, &gatts->params.authorize_request.request.write);
		break;
	case BLE_GATTS_EVT_WRITE:
		on_configuration(&gatts->params.write);
		break;
	case BLE_GATTS_EVT_HVC:
		report(CONFIRMED);
		break;
	case BLE_GATTS_EVT_TIMEOUT:
		disconnect(connection);
		break;

	/* The central waits for an answer to each of these. */
	case BLE_GATTS_EVT_EXCHANGE_MTU_REQUEST: {
		const uint16_t wanted = gatts->params.exchange_mtu_request.client_rx_mtu;
		if (!sd_ble_gatts_exchange_mtu_reply(connection, NRF_SDH_BLE_GATT_MAX_MTU_SIZE) && wanted > BLE_GATT_ATT_MTU_DEFAULT)
			gatt.mtu = wanted < NRF_SDH_BLE_GATT_MAX_MTU_SIZE ? wanted : NRF_SDH_BLE_GATT_MAX_MTU_SIZE;
		break;
	}
	case BLE_GATTS_EVT_SYS_ATTR_MISSING:
		sd_ble_gatts_sys_attr_set(connection, NULL, 0, 0);
		break;
	case BLE_EVT_USER_MEM_REQUEST:
		sd_ble_user_mem_reply(connection, NULL);
		break;
	case BLE_GAP_EVT_PHY_UPDATE_REQUEST:
		sd_ble_gap_phy_update(connection, &(ble_gap_phys_t){BLE_GAP_PHY_AUTO, BLE_GAP_PHY_AUTO});
		break;
	case BLE_GAP_EVT_DATA_LENGTH_UPDATE_REQUEST:
		sd_ble_gap_data_length_update(connection, NULL, NULL);
		break;
	case BLE_GAP_EVT_SEC_PARAMS_REQUEST:
		sd_ble_gap_sec_params_reply(connection, BLE_GAP_SEC_STATUS_PAIRING_NOT_SUPP, NULL, NULL);
		break;
	case BLE_GAP_EVT_SEC_INFO_REQUEST:
		sd_ble_gap_sec_info_reply(connection, NULL, NULL, NULL);
		break;
	}
}
NRF_SDH_BLE_OBSERVER(observer, OBSERVER_PRIORITY, on_event, NULL);

/* With the app's sdk_config.h, as Moddable starts it. Its Bluetooth client may have done so already. */
static uint32_t start_stack(void)
{
	if (nrf_sdh_is_enabled())
		return NRF_SUCCESS;
	const ble_cfg_t room = {.common_cfg.vs_uuid_cfg.vs_uuid_count = BASE_UUIDS};
	uint32_t ram_start = 0, status = nrf_sdh_enable_request();
	gatt.started_stack = !status;
	if (status || (status = nrf_sdh_ble_default_cfg_set(CONFIGURATION, &ram_start)) ||
	    (status = sd_ble_cfg_set(BLE_COMMON_CFG_VS_UUID, &room, ram_start)) || (status = nrf_sdh_ble_enable(&ram_start)))
		return status;
	/* The task cannot be ended, so it serves each later start too. */
	if (!gatt.has_task)
		nrf_sdh_freertos_init(NULL, NULL);
	gatt.has_task = 1;
	return NRF_SUCCESS;
}

static void stop_stack(void)
{
	if (gatt.started_stack)
		nrf_sdh_disable_request();
	gatt.started_stack = 0;
}

/* `bytes` are 2 or 16, least significant first. */
static uint32_t register_uuid(ble_uuid_t *uuid, xsp_input bytes)
{
	ble_uuid128_t base;
	const uint8_t *alias = bytes.size == sizeof(base) ? bytes.data + 12 : bytes.data;
	*uuid = (ble_uuid_t){.uuid = (uint16_t)(alias[0] | alias[1] << 8), .type = BLE_UUID_TYPE_BLE};
	if (bytes.size != sizeof(base))
		return NRF_SUCCESS;
	memcpy(&base, bytes.data, sizeof(base));
	return sd_ble_uuid_vs_add(&base, &uuid->type);
}

/* Neither value can be read. C1's writes wait for JavaScript, which holds a central to the device's pace. */
static uint32_t add_characteristic(uint16_t service, xsp_input uuid_bytes, ble_gatts_char_handles_t *handles)
{
	ble_uuid_t uuid;
	ble_gatts_attr_md_t access = {.vloc = BLE_GATTS_VLOC_STACK, .vlen = 1}, open = {.vloc = BLE_GATTS_VLOC_STACK};
	ble_gatts_char_md_t declaration = {0};
	BLE_GAP_CONN_SEC_MODE_SET_OPEN(&open.read_perm);
	BLE_GAP_CONN_SEC_MODE_SET_OPEN(&open.write_perm);
	if (handles == &gatt.c1) {
		declaration.char_props.write = 1;
		access.write_perm = open.write_perm;
		access.wr_auth = 1;
	} else {
		declaration.char_props.indicate = 1;
		declaration.p_cccd_md = &open;
	}
	const ble_gatts_attr_t value = {.p_uuid = &uuid, .p_attr_md = &access, .max_len = MAX_VALUE_SIZE};
	const uint32_t status = register_uuid(&uuid, uuid_bytes);
	return status ? status : sd_ble_gatts_characteristic_add(service, &declaration, &value, handles);
}

static uint32_t open_service(xsMachine *the)
{
	ble_uuid_t uuid;
	uint16_t service;
	uint32_t status = start_stack();
	if (status || (status = register_uuid(&uuid, XSP_IN(0))) ||
	    (status = sd_ble_gatts_service_add(BLE_GATTS_SRVC_TYPE_PRIMARY, &uuid, &service)) ||
	    (status = add_characteristic(service, XSP_IN(1), &gatt.c1)) || (status = add_characteristic(service, XSP_IN(2), &gatt.c2))) {
		stop_stack();
		return status;
	}
	gatt.listener = xsArg(3);
	xsRemember(gatt.listener);
	gatt.connection = BLE_CONN_HANDLE_INVALID;
	gatt.advertiser = BLE_GAP_ADV_SET_HANDLE_NOT_SET;
	gatt.waiting = 0;
	gatt.machine = the;
	return NRF_SUCCESS;
}

/* Takes the UUIDs of the service, C1 and C2, and the listener. Returns the SoftDevice's status, or -1 if it is open. */
void xsp_xs_nrf52_gatt_open(xsMachine *the)
{
	xsmcSetInteger(xsResult, gatt.machine ? -1 : (xsIntegerValue)open_service(the));
}

static ble_data_t keep_records(uint8_t *kept, xsp_input records)
{
	const uint16_t size = records.size <= BLE_GAP_ADV_SET_DATA_SIZE_MAX ? (uint16_t)records.size : 0;
	memcpy(kept, records.data, size);
	return (ble_data_t){.p_data = size ? kept : NULL, .len = size};
}

static uint32_t advertise(xsMachine *the)
{
	/* A host that has connected once takes the name from GAP, and no longer from the advertisement. */
	const ble_gap_conn_sec_mode_t unwritable = {0};
	const xsp_input name = XSP_IN(2);
	const ble_gap_adv_data_t data = {keep_records(gatt.records[0], XSP_IN(0)), keep_records(gatt.records[1], XSP_IN(1))};
	const ble_gap_adv_params_t parameters = {
		.properties.type = BLE_GAP_ADV_TYPE_CONNECTABLE_SCANNABLE_UNDIRECTED,
		.interval = XSP_COUNT(3),
	};
	uint32_t status = sd_ble_gap_device_name_set(&unwritable, name.data, (uint16_t)name.size);
	if (status || (status = sd_ble_gap_adv_set_configure(&gatt.advertiser, &data, &parameters)))
		return status;
	return sd_ble_gap_adv_start(gatt.advertiser, CONFIGURATION);
}

/*
 * Takes the advertisement, the scan response, the name and the interval, or nothing to stop. Returns the SoftDevice's
 * status. During a connection it does nothing, as it is called again after each.
 */
void xsp_xs_nrf52_gatt_advertise(xsMachine *the)
{
	sd_ble_gap_adv_stop(gatt.advertiser);
	const int wanted = xsmcArgc && gatt.connection == BLE_CONN_HANDLE_INVALID;
	xsmcSetInteger(xsResult, wanted ? (xsIntegerValue)advertise(the) : 0);
}

/* Takes C2's value. CONFIRMED follows, or else DISCONNECTED. */
void xsp_xs_nrf52_gatt_indicate(xsMachine *the)
{
	const xsp_input value = XSP_IN(0);
	uint16_t size = (uint16_t)value.size;
	const ble_gatts_hvx_params_t indication = {
		.handle = gatt.c2.value_handle,
		.type = BLE_GATT_HVX_INDICATION,
		.p_len = &size,
		.p_data = value.data,
	};
	if (sd_ble_gatts_hvx(known_connection(), &indication))
		disconnect(known_connection());
}

void xsp_xs_nrf52_gatt_disconnect(xsMachine *the)
{
	(void)the;
	disconnect(known_connection());
}

void xsp_xs_nrf52_gatt_close(xsMachine *the)
{
	gatt.machine = NULL;
	xsForget(gatt.listener);
	stop_stack();
}
