/* Makes a Node addon of the ESP32 adapters' C. Each of its calls to a vendor goes to the function that `attach` was given. */
#include <stdarg.h>
#include <string.h>

#include "idf.h"
#include "xsp_binding.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

static xsMachine machine;
static xsSlot model;

/* XS */

xsSlot model_undefined(void)
{
	xsSlot slot = {0};
	napi_get_undefined(machine.env, &slot.value);
	return slot;
}

xsSlot model_integer(int32_t integer)
{
	xsSlot slot = {0};
	napi_create_int32(machine.env, integer, &slot.value);
	return slot;
}

xsSlot model_string(const char *text)
{
	xsSlot slot = {0};
	napi_create_string_utf8(machine.env, text, NAPI_AUTO_LENGTH, &slot.value);
	return slot;
}

xsSlot model_access(xsSlot slot)
{
	napi_get_reference_value(machine.env, slot.kept, &slot.value);
	return slot;
}

xsSlot model_call(xsSlot function, size_t count, const xsSlot *arguments)
{
	napi_value values[8];
	xsSlot result = xsUndefined;
	for (size_t i = 0; i < count; i++)
		values[i] = arguments[i].value ? arguments[i].value : result.value;
	napi_call_function(machine.env, result.value, function.value, count, values, &result.value);
	return result;
}

int32_t model_to_integer(xsSlot slot)
{
	int32_t integer = 0;
	napi_coerce_to_number(machine.env, slot.value, &slot.value);
	napi_get_value_int32(machine.env, slot.value, &integer);
	return integer;
}

const char *model_to_string(xsSlot slot)
{
	static char text[64];
	napi_get_value_string_utf8(machine.env, slot.value, text, sizeof(text), NULL);
	return text;
}

void *model_set_buffer(xsSlot *slot, const void *bytes, size_t size)
{
	void *data = NULL;
	napi_create_arraybuffer(machine.env, size, &data, &slot->value);
	if (bytes && size)
		memcpy(data, bytes, size);
	return data;
}

xsp_input xsp_input_at(xsMachine *the, int index)
{
	xsp_input buffer = {0};
	napi_get_typedarray_info(the->env, the->arguments[index], NULL, &buffer.size, (void **)&buffer.data, NULL, NULL);
	return buffer;
}

uint32_t xsp_count_at(xsMachine *the, int index)
{
	return (uint32_t)xsmcToInteger(xsArg(index));
}

int vendor(const char *name, const char *kinds, ...)
{
	xsSlot arguments[8] = {model_string(name)};
	size_t count = 1;
	va_list rest;
	va_start(rest, kinds);
	for (; *kinds; kinds++, count++) {
		if (*kinds == 'b') {
			const void *bytes = va_arg(rest, const void *);
			napi_create_buffer_copy(machine.env, va_arg(rest, unsigned), bytes ? bytes : "", NULL, &arguments[count].value);
		} else {
			arguments[count] = *kinds == 's' ? model_string(va_arg(rest, const char *)) : model_integer(va_arg(rest, int));
		}
	}
	va_end(rest);
	return model_to_integer(model_call(model_access(model), count, arguments));
}

static void attach(xsMachine *the)
{
	model = xsArg(0);
	xsRemember(model);
}

/* Moddable's queue. The model keeps each message as bytes. */

typedef struct {
	modMessageDeliver callback;
	void *refcon;
	uint16_t size;
	uint8_t bytes[16];
} message;

int modMessagePostToMachine(xsMachine *the, uint8_t *bytes, uint16_t size, modMessageDeliver callback, void *refcon)
{
	message posted = {callback, refcon, size, {0}};
	if (size)
		memcpy(posted.bytes, bytes, size);
	return vendor("post", "b", &posted, sizeof(posted));
}

static void deliver(xsMachine *the)
{
	message posted;
	memcpy(&posted, XSP_IN(0).data, sizeof(posted));
	posted.callback(the, posted.refcon, posted.bytes, posted.size);
}

/* Wi-Fi */

static esp_event_handler_t handlers[2];

esp_err_t esp_event_handler_instance_register(esp_event_base_t base, int32_t id, esp_event_handler_t handler, void *a, void *b)
{
	const int status = vendor("esp_event_handler_instance_register", "");
	if (!status)
		handlers[base] = handler;
	return status;
}

/* Takes the reason for a disconnect, or 0 for an event of IP. */
static void wifiEvent(xsMachine *the)
{
	wifi_event_sta_disconnected_t data = {(uint8_t)XSP_COUNT(0)};
	const esp_event_base_t base = data.reason ? WIFI_EVENT : IP_EVENT;
	if (handlers[base])
		handlers[base](NULL, base, 0, &data);
}

/* NimBLE */

struct ble_hs_cfg ble_hs_cfg;
static ble_gap_event_fn *on_gap_event;
static struct {
	ble_gatt_access_fn *callback;
	void *argument;
} attributes[128];

void ble_store_config_init(void)
{
}

int os_mbuf_append(struct os_mbuf *packet, const void *bytes, uint16_t size)
{
	const int status = vendor("os_mbuf_append", "");
	if (!status && size) {
		memcpy(packet->data + packet->size, bytes, size);
		packet->size += size;
	}
	return status;
}

int os_mbuf_copydata(const struct os_mbuf *packet, int offset, int size, void *bytes)
{
	memcpy(bytes, packet->data + offset, size);
	return vendor("os_mbuf_copydata", "");
}

struct os_mbuf *ble_hs_mbuf_from_flat(const void *bytes, uint16_t size)
{
	static struct os_mbuf packet;
	memcpy(packet.data, bytes, packet.size = size);
	return vendor("ble_hs_mbuf_from_flat", "") ? NULL : &packet;
}

int ble_gatts_indicate_custom(uint16_t connection, uint16_t handle, struct os_mbuf *packet)
{
	return vendor("ble_gatts_indicate_custom", "iib", connection, handle, packet->data, packet->size);
}

int ble_gatts_notify_custom(uint16_t connection, uint16_t handle, struct os_mbuf *packet)
{
	return vendor("ble_gatts_notify_custom", "iib", connection, handle, packet->data, packet->size);
}

/* Gives the attribute's handle. */
static int define(const char *kind, const ble_uuid_t *uuid, int flags, ble_gatt_access_fn *callback, void *argument)
{
	const ble_uuid_any_t *any = (const ble_uuid_any_t *)uuid;
	const void *bytes = uuid->type == BLE_UUID_TYPE_16 ? (const void *)&any->u16.value : any->u128.value;
	const int handle = vendor("define", "sbi", kind, bytes, uuid->type / 8, flags);
	attributes[handle].callback = callback;
	attributes[handle].argument = argument;
	return handle;
}

int ble_gatts_add_svcs(const struct ble_gatt_svc_def *service)
{
	const int status = vendor("ble_gatts_add_svcs", "");
	for (; !status && service->type; service++) {
		define("service", service->uuid, 0, NULL, NULL);
		for (const struct ble_gatt_chr_def *each = service->characteristics; each->uuid; each++) {
			*each->val_handle = define("characteristic", each->uuid, each->flags, each->access_cb, each->arg);
			for (const struct ble_gatt_dsc_def *below = each->descriptors; below && below->uuid; below++)
				define("descriptor", below->uuid, below->att_flags, below->access_cb, below->arg);
		}
	}
	return status;
}

int ble_gap_adv_start(uint8_t own, const void *peer, int32_t time, const struct ble_gap_adv_params *how, ble_gap_event_fn *on, void *a)
{
	on_gap_event = on;
	return vendor("ble_gap_adv_start", "i", how->conn_mode);
}

/* The model gives the role, or the negative of a status. Its handles are below 16, which spares a search the rest. */
int ble_gap_conn_find(uint16_t connection, struct ble_gap_conn_desc *found)
{
	const int role = connection < 16 ? vendor("ble_gap_conn_find", "i", connection) : -BLE_HS_ENOTCONN;
	found->role = (uint8_t)role;
	found->conn_itvl = role < 0 ? 0 : (uint16_t)vendor("intervalOf", "i", connection);
	return role < 0 ? -role : 0;
}

/* Takes the type, the connection, the attribute, and a status or a subscription's state: 1 for indications, 2 for notifications. */
static void gapEvent(xsMachine *the)
{
	const int value = XSP_COUNT(3);
	struct ble_gap_event event = {.type = XSP_COUNT(0), .subscribe = {XSP_COUNT(1), XSP_COUNT(2), value, value & 1, value >> 1 & 1}};
	event.conn_update = event.notify_tx = event.subscribe;
	if (on_gap_event)
		on_gap_event(&event, NULL);
}

/* Takes the reason for a reset, or 0 for a sync. */
static void hostEvent(xsMachine *the)
{
	if (XSP_COUNT(0))
		ble_hs_cfg.reset_cb(XSP_COUNT(0));
	else
		ble_hs_cfg.sync_cb();
}

/* Takes the operation, the connection, the attribute and the bytes written. Returns the value, or ATT's error. */
static void accessAttribute(xsMachine *the)
{
	struct os_mbuf packet = {.size = XSP_IN(3).size};
	struct ble_gatt_access_ctxt context = {XSP_COUNT(0), &packet};
	const int handle = XSP_COUNT(2);
	if (packet.size)
		memcpy(packet.data, XSP_IN(3).data, packet.size);
	const int status = attributes[handle].callback(XSP_COUNT(1), handle, &context, attributes[handle].argument);
	if (status)
		xsmcSetInteger(xsResult, status);
	else
		napi_create_buffer_copy(the->env, packet.size, packet.data, NULL, &xsResult.value);
}

/* Calls nest, so each keeps the frame of the one around it. */
static napi_value enter(napi_env env, napi_callback_info call)
{
	const xsMachine outer = machine;
	size_t count = 8;
	void *function;
	machine = (xsMachine){.env = env};
	napi_get_cb_info(env, call, &count, machine.arguments, NULL, &function);
	((void (*)(xsMachine *))function)(&machine);
	const napi_value result = machine.result.value;
	machine = outer;
	return result;
}

#define EXPORT(name)                                                                \
	do {                                                                            \
		extern void name(xsMachine *);                                              \
		napi_value function;                                                        \
		napi_create_function(env, #name, NAPI_AUTO_LENGTH, enter, name, &function); \
		napi_set_named_property(env, exports, #name, function);                     \
	} while (0)

NAPI_MODULE_INIT()
{
	EXPORT(attach);
	EXPORT(deliver);
	EXPORT(wifiEvent);
	EXPORT(gapEvent);
	EXPORT(hostEvent);
	EXPORT(accessAttribute);
	EXPORT(xsp_xs_esp_wifi_start);
	EXPORT(xsp_xs_esp_ble_listen);
	EXPORT(xsp_xs_esp_ble_start);
	EXPORT(xsp_xs_esp_ble_free_ram);
	EXPORT(xsp_xs_esp_ble_is_synced);
	EXPORT(xsp_xs_esp_ble_is_advertising);
	EXPORT(xsp_xs_esp_ble_stop_advertising);
	EXPORT(xsp_xs_esp_ble_advertise);
	EXPORT(xsp_xs_esp_ble_is_central);
	EXPORT(xsp_xs_esp_ble_find_central);
	EXPORT(xsp_xs_esp_ble_mtu);
	EXPORT(xsp_xs_esp_ble_answer);
	EXPORT(xsp_xs_esp_ble_indicate);
	EXPORT(xsp_xs_esp_ble_notify);
	EXPORT(xsp_xs_esp_ble_terminate);
	EXPORT(xsp_xs_esp_ble_interval);
	EXPORT(xsp_xs_esp_ble_request_interval);
	EXPORT(xsp_xs_esp_ble_request_data_length);
	EXPORT(xsp_xs_esp_ble_request_mtu);
	EXPORT(systemInit);
	EXPORT(timerTick);
	EXPORT(fillRead);
	EXPORT(xsp_xs_esp_slots_version);
	EXPORT(xsp_xs_esp_slots_chip);
	EXPORT(xsp_xs_esp_slots_size);
	EXPORT(xsp_xs_esp_slots_state);
	EXPORT(xsp_xs_esp_slots_limit_trial);
	EXPORT(xsp_xs_esp_slots_confirm);
	EXPORT(xsp_xs_esp_slots_restart);
	EXPORT(xsp_xs_esp_slots_read);
	EXPORT(xsp_xs_esp_slots_open);
	EXPORT(xsp_xs_esp_slots_write);
	EXPORT(xsp_xs_esp_slots_finish);
	EXPORT(xsp_xs_esp_slots_abort);
	EXPORT(xsp_xs_esp_slots_activate);
	return exports;
}
