/*
 * A GATT server on NimBLE, for nimble.ts. It keeps no record of a connection: JavaScript asks NimBLE what is so, and
 * takes an event only as news that may be late, doubled or lost. docs/esp32.md lists what is assumed of each call.
 */
#include <string.h>

#include "xsmc.h"
#include "xsHost.h"

#include "esp_system.h"
#include "freertos/FreeRTOS.h"
#include "freertos/task.h"
#include "host/ble_hs.h"
#include "nimble/nimble_port.h"
#include "nimble/nimble_port_freertos.h"
#include "services/gap/ble_svc_gap.h"

#include "xsp_binding.h"
#include "xsp_esp32_queue.h"

/* No header has it, so ESP-IDF's examples declare it too. */
void ble_store_config_init(void);

#define PREFERRED_MTU 247
#define MAX_SERVICES 2
#define MAX_NAME_SIZE 32
/* The Bluetooth Core Specification, volume 4, part E, 5.4.2. */
#define LAST_HANDLE 0x0eff

/* As nimble.ts numbers them. */
enum { CHANGED, RESET, SUBSCRIPTION, INDICATED, READ, WRITTEN, FAILED };

/* One of nimble.ts's table. Without flags it is a service, and the rows that follow are its characteristics. */
typedef struct {
	uint8_t flags, uuid_size, uuid[16], name_size, name[MAX_NAME_SIZE];
} row;

typedef struct {
	row given;
	ble_uuid_any_t uuid;
	uint16_t handle;
	struct ble_gatt_dsc_def descriptors[2];
} attribute;

typedef struct {
	uint16_t connection, attribute;
	int value;
} news;

enum { IDLE, WAITING, TAKEN };

static const ble_uuid16_t user_description = BLE_UUID16_INIT(0x2901);

static struct {
	xsMachine *machine;
	TaskHandle_t task;
	xsSlot listener;
	/* How far the start has come. A step that fails is tried again, and none is done twice. */
	enum { NOTHING, DEFINED, INITIALISED, COUNTED, RUNNING } stage;
	struct ble_gatt_svc_def services[MAX_SERVICES + 1];
	attribute *attributes;
	size_t count;
} gatt;

/* The read or write for which NimBLE's task waits. The machine may touch it only once it has made it TAKEN. */
static struct {
	uint32_t state;
	news about;
	struct ble_gatt_access_ctxt *context;
} pending;

static int move_pending(uint32_t from, uint32_t to)
{
	return __atomic_compare_exchange_n(&pending.state, &from, to, 0, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);
}

/* Runs JavaScript if the call has failed, after which no buffer's address holds. */
static int check(xsMachine *the, const char *call, int code)
{
	if (code)
		xsCallFunction4(xsAccess(gatt.listener), xsUndefined, xsInteger(FAILED), xsInteger(code), xsInteger(0), xsStringX(call));
	return code;
}
#define CHECK(call, ...) check(the, #call, call(__VA_ARGS__))

/* Events */

static void deliver_news(void *machine, void *event, uint8_t *message, uint16_t size)
{
	(void)size;
	news about;
	memcpy(&about, message, sizeof(about));
	xsBeginHost((xsMachine *)machine);
	xsCallFunction4(xsAccess(gatt.listener), xsUndefined, xsInteger((xsIntegerValue)(uintptr_t)event),
	                xsInteger(about.connection), xsInteger(about.attribute), xsInteger(about.value));
	xsEndHost(machine);
}

/* The machine would wait for ever to post to its own full queue. What a call raises on its task, that call returns. */
static void post(uintptr_t event, news about)
{
	if (xTaskGetCurrentTaskHandle() != gatt.task)
		modMessagePostToMachine(gatt.machine, (uint8_t *)&about, sizeof(about), deliver_news, (void *)event);
}

static void post_for_handle(uintptr_t event, uint16_t connection, uint16_t handle, int value)
{
	for (size_t i = 0; i < gatt.count; i++)
		if (gatt.attributes[i].given.flags && gatt.attributes[i].handle == handle)
			post(event, (news){connection, (uint16_t)i, value});
}

/* CONNECT only brings a check forward: Espressif's NimBLE can give it after a connection's other events. */
static int on_event(struct ble_gap_event *event, void *unused)
{
	(void)unused;
	if (event->type == BLE_GAP_EVENT_CONNECT || event->type == BLE_GAP_EVENT_DISCONNECT ||
	    (event->type == BLE_GAP_EVENT_CONN_UPDATE && !event->conn_update.status))
		post(CHANGED, (news){0, 0, 0});
	else if (event->type == BLE_GAP_EVENT_SUBSCRIBE)
		post_for_handle(SUBSCRIPTION, event->subscribe.conn_handle, event->subscribe.attr_handle,
		                event->subscribe.cur_indicate || event->subscribe.cur_notify);
	else if (event->type == BLE_GAP_EVENT_NOTIFY_TX && event->notify_tx.status)
		post_for_handle(INDICATED, event->notify_tx.conn_handle, event->notify_tx.attr_handle,
		                event->notify_tx.status == BLE_HS_EDONE ? 0 : event->notify_tx.status);
	return 0;
}

static void on_sync(void)
{
	post(CHANGED, (news){0, 0, 0});
}

static void on_reset(int reason)
{
	post(RESET, (news){0, 0, reason});
}

/* Reads and writes */

static void deliver_fragment(xsMachine *machine, xsp_esp_fragment *fragment)
{
	xsBeginHost(machine);
	xsmcSetArrayBuffer(xsResult, fragment->bytes, fragment->size);
	xsCallFunction4(xsAccess(gatt.listener), xsUndefined, xsInteger(WRITTEN), xsInteger(fragment->connection),
	                xsInteger(fragment->attribute), xsResult);
	xsEndHost(machine);
}

/* Gives ATT's status. The listener answers a read by calling xsp_xs_esp_ble_answer. */
static int serve_pending(xsMachine *the)
{
	const int writes = pending.context->op == BLE_GATT_ACCESS_OP_WRITE_CHR;
	if (writes) {
		const uint16_t size = OS_MBUF_PKTLEN(pending.context->om);
		if (size > BLE_ATT_ATTR_MAX_LEN)
			return BLE_ATT_ERR_INVALID_ATTR_VALUE_LEN;
		void *bytes = xsmcSetArrayBuffer(xsResult, NULL, size);
		if (size && CHECK(os_mbuf_copydata, pending.context->om, 0, size, bytes))
			return BLE_ATT_ERR_UNLIKELY;
	}
	xsResult = xsCallFunction4(xsAccess(gatt.listener), xsUndefined, xsInteger(writes ? WRITTEN : READ),
	                           xsInteger(pending.about.connection), xsInteger(pending.about.attribute), xsResult);
	return xsmcToInteger(xsResult);
}

static void deliver_access(void *machine, void *refcon, uint8_t *message, uint16_t size)
{
	(void)refcon, (void)message, (void)size;
	if (!move_pending(WAITING, TAKEN))
		return;
	xsBeginHost((xsMachine *)machine);
	pending.about.value = serve_pending(the);
	xsEndHost(machine);
	move_pending(TAKEN, IDLE);
}

/* NimBLE answers the central as this returns, so waiting for the machine holds the central to the device's pace. */
static int on_access(uint16_t connection, uint16_t handle, struct ble_gatt_access_ctxt *context, void *argument)
{
	(void)handle;
	const attribute *target = argument;
	if (context->op == BLE_GATT_ACCESS_OP_READ_DSC)
		return os_mbuf_append(context->om, target->given.name, target->given.name_size) ? BLE_ATT_ERR_INSUFFICIENT_RES : 0;
	if (xTaskGetCurrentTaskHandle() == gatt.task)
		return BLE_ATT_ERR_UNLIKELY;
	if (context->op == BLE_GATT_ACCESS_OP_WRITE_CHR && target->given.flags & BLE_GATT_CHR_F_NOTIFY)
		return xsp_esp_queue_fragment(gatt.machine, deliver_fragment, connection, (uint16_t)(target - gatt.attributes), context->om);
	pending.about = (news){connection, (uint16_t)(target - gatt.attributes), BLE_ATT_ERR_INSUFFICIENT_RES};
	pending.context = context;
	move_pending(IDLE, WAITING);
	TickType_t left = modMessagePostToMachine(gatt.machine, NULL, 0, deliver_access, NULL) ? 0 : pdMS_TO_TICKS(XSP_ESP_ACCESS_LIMIT);
	while (__atomic_load_n(&pending.state, __ATOMIC_SEQ_CST) != IDLE) {
		if (left)
			left--;
		else if (move_pending(WAITING, IDLE))
			break;
		vTaskDelay(1);
	}
	return pending.about.value;
}

/* Takes the value of the read that the listener has been called for. Returns NimBLE's status. */
void xsp_xs_esp_ble_answer(xsMachine *the)
{
	const xsp_input value = XSP_IN(0);
	const int is_asked = pending.state == TAKEN && pending.context->op == BLE_GATT_ACCESS_OP_READ_CHR;
	const int status = is_asked ? CHECK(os_mbuf_append, pending.context->om, value.data, (uint16_t)value.size) : BLE_HS_EINVAL;
	xsmcSetInteger(xsResult, status);
}

/* The start */

static void define_uuid(attribute *entry)
{
	if (entry->given.uuid_size == 2) {
		entry->uuid.u.type = BLE_UUID_TYPE_16;
		entry->uuid.u16.value = (uint16_t)(entry->given.uuid[0] | entry->given.uuid[1] << 8);
	} else {
		entry->uuid.u.type = BLE_UUID_TYPE_128;
		memcpy(entry->uuid.u128.value, entry->given.uuid, sizeof(entry->given.uuid));
	}
}

static struct ble_gatt_chr_def define_characteristic(attribute *entry)
{
	entry->descriptors[0] = (struct ble_gatt_dsc_def){
		.uuid = &user_description.u,
		.att_flags = BLE_ATT_F_READ,
		.access_cb = on_access,
		.arg = entry,
	};
	return (struct ble_gatt_chr_def){
		.uuid = &entry->uuid.u,
		.access_cb = on_access,
		.arg = entry,
		.descriptors = entry->given.name_size ? entry->descriptors : NULL,
		.flags = entry->given.flags,
		.val_handle = &entry->handle,
	};
}

/* NimBLE keeps these for good. A service's place among the characteristics stays empty, and so ends the one before. */
static int define_services(xsp_input table)
{
	const size_t count = table.size / sizeof(row);
	attribute *attributes = c_calloc(count, sizeof(*attributes));
	struct ble_gatt_chr_def *characteristics = c_calloc(count + 1, sizeof(*characteristics));
	if (!attributes || !characteristics) {
		c_free(attributes);
		c_free(characteristics);
		return ESP_ERR_NO_MEM;
	}
	for (size_t i = 0, services = 0; i < count; i++) {
		attribute *entry = &attributes[i];
		memcpy(&entry->given, table.data + i * sizeof(row), sizeof(row));
		define_uuid(entry);
		if (entry->given.flags)
			characteristics[i] = define_characteristic(entry);
		else if (services < MAX_SERVICES)
			gatt.services[services++] = (struct ble_gatt_svc_def){
				.type = BLE_GATT_SVC_TYPE_PRIMARY,
				.uuid = &entry->uuid.u,
				.characteristics = &characteristics[i + 1],
			};
	}
	gatt.attributes = attributes;
	gatt.count = count;
	return 0;
}

static void run_host(void *unused)
{
	(void)unused;
	nimble_port_run();
	nimble_port_freertos_deinit();
}

/* In the order of ESP-IDF's examples/bluetooth/nimble/bleprph. */
static void start(xsMachine *the)
{
	if (gatt.stage == NOTHING && !check(the, "calloc", define_services(XSP_IN(0))))
		gatt.stage = DEFINED;
	if (gatt.stage == DEFINED && !check(the, "nimble_port_init", nimble_port_init())) {
		ble_hs_cfg.sync_cb = on_sync;
		ble_hs_cfg.reset_cb = on_reset;
		ble_hs_cfg.store_status_cb = ble_store_util_status_rr;
		/* The session has its own encryption, and a stranger's bond would be written to flash. */
		ble_hs_cfg.sm_bonding = 0;
		ble_hs_cfg.sm_sc = 0;
		ble_svc_gap_init();
		gatt.stage = INITIALISED;
	}
	if (gatt.stage == INITIALISED && !CHECK(ble_gatts_count_cfg, gatt.services))
		gatt.stage = COUNTED;
	if (gatt.stage == COUNTED && !CHECK(ble_gatts_add_svcs, gatt.services)) {
		gatt.stage = RUNNING;
		ble_store_config_init();
		nimble_port_freertos_init(run_host);
	}
}

/* Takes the listener. Returns false if there is one already. */
void xsp_xs_esp_ble_listen(xsMachine *the)
{
	xsmcSetBoolean(xsResult, !gatt.machine);
	if (gatt.machine)
		return;
	gatt.listener = xsArg(0);
	xsRemember(gatt.listener);
	gatt.task = xTaskGetCurrentTaskHandle();
	gatt.machine = the;
}

/* Takes the table of services. Returns whether NimBLE's task has been started, and is called again until it has. */
void xsp_xs_esp_ble_start(xsMachine *the)
{
	start(the);
	xsmcSetBoolean(xsResult, gatt.stage == RUNNING);
}

void xsp_xs_esp_ble_free_ram(xsMachine *the)
{
	xsmcSetInteger(xsResult, (xsIntegerValue)esp_get_free_internal_heap_size());
}

/* The functions below are for a host that has been started. */

void xsp_xs_esp_ble_is_synced(xsMachine *the)
{
	xsmcSetBoolean(xsResult, ble_hs_synced());
}

/* Advertising */

void xsp_xs_esp_ble_is_advertising(xsMachine *the)
{
	xsmcSetBoolean(xsResult, ble_gap_adv_active());
}

/* Returns whether it has stopped. */
void xsp_xs_esp_ble_stop_advertising(xsMachine *the)
{
	const int status = ble_gap_adv_stop();
	const int has_stopped = status == BLE_HS_EALREADY || !check(the, "ble_gap_adv_stop", status);
	xsmcSetBoolean(xsResult, has_stopped);
}

static int advertise(xsMachine *the)
{
	const struct ble_gap_adv_params parameters = {.conn_mode = BLE_GAP_CONN_MODE_UND, .disc_mode = BLE_GAP_DISC_MODE_GEN};
	uint8_t address_type;
	/* A phone can do without these two. One that has connected before goes by this name, and not the advertised one. */
	CHECK(ble_att_set_preferred_mtu, PREFERRED_MTU);
	CHECK(ble_svc_gap_device_name_set, xsmcToString(xsArg(2)));
	return !CHECK(ble_hs_id_infer_auto, 0, &address_type) &&
	       !CHECK(ble_gap_adv_set_data, XSP_IN(0).data, (int)XSP_IN(0).size) &&
	       !CHECK(ble_gap_adv_rsp_set_data, XSP_IN(1).data, (int)XSP_IN(1).size) &&
	       (ble_gap_adv_active() || !CHECK(ble_gap_adv_start, address_type, NULL, BLE_HS_FOREVER, &parameters, on_event, NULL));
}

/* Takes the advertisement, the scan response and the name. Returns whether they are shown. */
void xsp_xs_esp_ble_advertise(xsMachine *the)
{
	const int is_shown = advertise(the);
	xsmcSetBoolean(xsResult, is_shown);
}

/* Connections */

static int is_central(uint16_t connection)
{
	struct ble_gap_conn_desc found;
	return !ble_gap_conn_find(connection, &found) && found.role == BLE_GAP_ROLE_SLAVE;
}

/* Takes a connection. Returns whether it is up, with a central at its other end. */
void xsp_xs_esp_ble_is_central(xsMachine *the)
{
	xsmcSetBoolean(xsResult, is_central((uint16_t)XSP_COUNT(0)));
}

/* Returns the first such connection, or -1. */
void xsp_xs_esp_ble_find_central(xsMachine *the)
{
	uint16_t connection = 0;
	while (connection <= LAST_HANDLE && !is_central(connection))
		connection++;
	xsmcSetInteger(xsResult, connection <= LAST_HANDLE ? connection : -1);
}

/* Takes a connection. Returns its MTU, or 0. */
void xsp_xs_esp_ble_mtu(xsMachine *the)
{
	xsmcSetInteger(xsResult, ble_att_mtu((uint16_t)XSP_COUNT(0)));
}

static uint16_t handle_of(size_t index)
{
	return index < gatt.count ? gatt.attributes[index].handle : 0;
}

/* Takes a connection, a characteristic's row and its value. Returns NimBLE's status; after 0, INDICATED should follow. */
void xsp_xs_esp_ble_indicate(xsMachine *the)
{
	const xsp_input value = XSP_IN(2);
	const uint16_t handle = handle_of(XSP_COUNT(1));
	struct os_mbuf *packet = ble_hs_mbuf_from_flat(value.data, (uint16_t)value.size);
	const int status = packet ? ble_gatts_indicate_custom((uint16_t)XSP_COUNT(0), handle, packet) : BLE_HS_ENOMEM;
	if (status != BLE_HS_ENOTCONN)
		check(the, packet ? "ble_gatts_indicate_custom" : "ble_hs_mbuf_from_flat", status);
	xsmcSetInteger(xsResult, status);
}

/* Takes the same. Returns NimBLE's status, and reports nothing. */
void xsp_xs_esp_ble_notify(xsMachine *the)
{
	const xsp_input value = XSP_IN(2);
	const uint16_t handle = handle_of(XSP_COUNT(1));
	struct os_mbuf *packet = ble_hs_mbuf_from_flat(value.data, (uint16_t)value.size);
	const int status = packet ? ble_gatts_notify_custom((uint16_t)XSP_COUNT(0), handle, packet) : BLE_HS_ENOMEM;
	xsmcSetInteger(xsResult, status);
}

/* Takes a connection, and whether it has been told to end before. */
void xsp_xs_esp_ble_terminate(xsMachine *the)
{
	const int status = ble_gap_terminate((uint16_t)XSP_COUNT(0), BLE_ERR_REM_USER_CONN_TERM);
	/* The controller knows before the host that the central has just hung up itself. */
	const int has_just_left = status == BLE_HS_HCI_ERR(BLE_ERR_UNK_CONN_ID) && !xsmcToInteger(xsArg(1));
	if (status != BLE_HS_EALREADY && status != BLE_HS_ENOTCONN && !has_just_left)
		check(the, "ble_gap_terminate", status);
}
