/* Makes a Node addon of the adapters' C. Each of its calls to a vendor goes to the function that `attach` was given. */
#include <stdarg.h>
#include <string.h>

#include "xsmc.h"
#include "xsHost.h"

#include "ble.h"
#include "nrf_fstorage_sd.h"
#include "nrf_sdh.h"
#include "nrf_sdh_ble.h"
#include "xsp_binding.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

void model_unpack_event(ble_evt_t *event, const void *packed);

uint8_t model_flash[1 << 20];
static xsMachine machine;
static xsSlot model;
static void (*posted)(void *, void *, uint8_t *, uint16_t);

xsSlot model_undefined(xsMachine *the)
{
	xsSlot slot = {0};
	napi_get_undefined(the->env, &slot.value);
	return slot;
}

xsSlot model_access(xsMachine *the, xsSlot slot)
{
	napi_get_reference_value(the->env, slot.kept, &slot.value);
	return slot;
}

void model_set_buffer(xsMachine *the, xsSlot *slot, const void *bytes, size_t size)
{
	void *data;
	if (napi_create_arraybuffer(the->env, size, &data, &slot->value) == napi_ok && size)
		memcpy(data, bytes, size);
}

uint32_t vendor(const char *name, const char *kinds, ...)
{
	xsMachine *the = &machine;
	napi_value values[8], result;
	size_t count = 1;
	uint32_t number = 0;
	va_list rest;
	va_start(rest, kinds);
	napi_create_string_utf8(the->env, name, NAPI_AUTO_LENGTH, values);
	for (; *kinds; kinds++, count++) {
		const void *bytes = *kinds == 'b' ? va_arg(rest, const void *) : NULL;
		const unsigned integer = va_arg(rest, unsigned);
		if (*kinds == 'b')
			napi_create_buffer_copy(the->env, integer, bytes ? bytes : "", NULL, values + count);
		else
			napi_create_uint32(the->env, integer, values + count);
	}
	va_end(rest);
	if (napi_call_function(the->env, xsUndefined.value, xsAccess(model).value, count, values, &result) == napi_ok)
		napi_get_value_uint32(the->env, result, &number);
	return number;
}

xsp_output xsp_output_at(xsMachine *the, int index)
{
	xsp_output buffer = {0};
	napi_get_typedarray_info(the->env, the->arguments[index], NULL, &buffer.size, (void **)&buffer.data, NULL, NULL);
	return buffer;
}

xsp_input xsp_input_at(xsMachine *the, int index)
{
	const xsp_output buffer = xsp_output_at(the, index);
	return (xsp_input){buffer.data, buffer.size};
}

uint32_t xsp_count_at(xsMachine *the, int index)
{
	uint32_t count = 0;
	napi_get_value_uint32(the->env, the->arguments[index], &count);
	return count;
}

void xsp_return(xsMachine *the, int status)
{
	xsmcSetInteger(xsResult, status);
}

bool nrf_sdh_is_enabled(void)
{
	return vendor("isEnabled", "");
}

uint32_t nrf_sdh_enable_request(void)
{
	return vendor("enable", "");
}

uint32_t nrf_sdh_disable_request(void)
{
	return vendor("disable", "");
}

uint32_t nrf_sdh_ble_default_cfg_set(uint8_t tag, uint32_t *ram_start)
{
	return vendor("configure", "i", tag);
}

uint32_t nrf_sdh_ble_enable(uint32_t *ram_start)
{
	return vendor("enableBle", "");
}

void nrf_sdh_freertos_init(void *hook, void *context)
{
	vendor("startTask", "");
}

nrf_fstorage_api_t nrf_fstorage_sd;
static const nrf_fstorage_t *storage;
static const void *source;

uint32_t nrf_fstorage_init(nrf_fstorage_t *instance, nrf_fstorage_api_t *api, void *parameter)
{
	storage = instance;
	return vendor("openStorage", "");
}

uint32_t nrf_fstorage_uninit(nrf_fstorage_t *instance, void *parameter)
{
	return vendor("closeStorage", "");
}

uint32_t nrf_fstorage_write(const nrf_fstorage_t *instance, uint32_t address, const void *bytes, uint32_t size, void *context)
{
	source = bytes;
	return vendor("queueWrite", "iiii", address, size, (unsigned)(uintptr_t)context, (unsigned)((uintptr_t)bytes % 4));
}

uint32_t nrf_fstorage_erase(const nrf_fstorage_t *instance, uint32_t address, uint32_t pages, void *context)
{
	return vendor("queueErase", "iii", address, pages, (unsigned)(uintptr_t)context);
}

/* Fills a buffer with what the source of the last write holds now. */
static void readSource(xsMachine *the)
{
	memcpy(XSP_OUT(0).data, source, XSP_OUT(0).size);
}

static void endOperation(xsMachine *the)
{
	storage->evt_handler(&(nrf_fstorage_evt_t){.p_param = (void *)(uintptr_t)XSP_COUNT(0), .result = XSP_COUNT(1)});
}

uint8_t modGetPartition(uint8_t which, uint32_t *offset, uint32_t *size)
{
	*offset = vendor("partitionStart", "i", which);
	*size = vendor("partitionSize", "i", which);
	return *offset != 0;
}

int modMessagePostToMachine(xsMachine *the, uint8_t *message, uint16_t size, void (*callback)(void *, void *, uint8_t *, uint16_t), void *refcon)
{
	posted = callback;
	return (int)vendor("post", "");
}

static void attach(xsMachine *the)
{
	model = xsArg(0);
	xsRemember(model);
	napi_create_external_arraybuffer(the->env, model_flash, sizeof(model_flash), NULL, NULL, &xsResult.value);
}

static void priority(xsMachine *the)
{
	xsmcSetInteger(xsResult, model_priority);
}

/* Returns the id that the next observer finds in the event. */
static void observe(xsMachine *the)
{
	ble_evt_t event;
	model_unpack_event(&event, XSP_IN(0).data);
	model_observer(&event, NULL);
	xsmcSetInteger(xsResult, event.header.evt_id);
}

static void deliver(xsMachine *the)
{
	posted(the, NULL, NULL, 0);
}

/* Calls nest, so each keeps the frame of the one around it. */
static napi_value enter(napi_env env, napi_callback_info call)
{
	const xsMachine outer = machine;
	void *function;
	machine = (xsMachine){.env = env, .count = 8};
	napi_get_cb_info(env, call, &machine.count, machine.arguments, NULL, &function);
	((void (*)(xsMachine *))function)(&machine);
	const napi_value result = machine.result.value;
	machine = outer;
	return result;
}

#define EXPORT(name)                                                               \
	do {                                                                           \
		extern void name(xsMachine *);                                             \
		napi_value function;                                                       \
		napi_create_function(env, #name, NAPI_AUTO_LENGTH, enter, name, &function); \
		napi_set_named_property(env, exports, #name, function);                    \
	} while (0)

NAPI_MODULE_INIT()
{
	EXPORT(attach);
	EXPORT(observe);
	EXPORT(priority);
	EXPORT(deliver);
	EXPORT(readSource);
	EXPORT(endOperation);
	EXPORT(xsp_xs_nrf52_gatt_poll);
	EXPORT(xsp_xs_nrf52_gatt_open);
	EXPORT(xsp_xs_nrf52_gatt_advertise);
	EXPORT(xsp_xs_nrf52_gatt_send);
	EXPORT(xsp_xs_nrf52_gatt_pace);
	EXPORT(xsp_xs_nrf52_gatt_disconnect);
	EXPORT(xsp_xs_nrf52_gatt_close);
	EXPORT(xsp_xs_nrf52_flash_owner);
	EXPORT(xsp_xs_nrf52_flash_read);
	EXPORT(xsp_xs_nrf52_flash_write);
	EXPORT(xsp_xs_nrf52_flash_erase);
	EXPORT(xsp_xs_nrf52_random);
	return exports;
}
