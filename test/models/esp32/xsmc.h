/* The few calls of XS in C that the ESP32's adapters make, on Node's API for addons. */
#pragma once
#include <node_api.h>

typedef struct {
	napi_value value;
	napi_ref kept;
} xsSlot;
typedef int32_t xsIntegerValue;
typedef struct {
	napi_env env;
	napi_value arguments[8];
	xsSlot result;
} xsMachine;

xsSlot model_undefined(void);
xsSlot model_integer(int32_t integer);
xsSlot model_string(const char *text);
xsSlot model_access(xsSlot slot);
xsSlot model_call(xsSlot function, size_t count, const xsSlot *arguments);
int32_t model_to_integer(xsSlot slot);
const char *model_to_string(xsSlot slot);
void *model_set_buffer(xsSlot *slot, const void *bytes, size_t size);

#define xsArg(index) ((xsSlot){the->arguments[index], NULL})
#define xsResult (the->result)
#define xsUndefined model_undefined()
#define xsInteger(integer) model_integer(integer)
#define xsStringX(text) model_string(text)
#define xsAccess(slot) ((void)the, model_access(slot))
#define xsRemember(slot) napi_create_reference(the->env, (slot).value, 1, &(slot).kept)
#define xsForget(slot) napi_delete_reference(the->env, (slot).kept)
#define xsmcToInteger(slot) model_to_integer(slot)
#define xsmcToString(slot) model_to_string(slot)
#define xsmcSetInteger(slot, integer) ((slot) = model_integer(integer))
#define xsmcSetBoolean(slot, truth) napi_get_boolean(the->env, truth, &(slot).value)
#define xsmcSetArrayBuffer(slot, bytes, size) model_set_buffer(&(slot), bytes, size)
#define xsCallFunction1(function, self, ...) model_call(function, 1, (xsSlot[]){__VA_ARGS__})
#define xsCallFunction3(function, self, ...) model_call(function, 3, (xsSlot[]){__VA_ARGS__})
#define xsCallFunction4(function, self, ...) model_call(function, 4, (xsSlot[]){__VA_ARGS__})
#define xsBeginHost(machine) do { xsMachine *the = machine
#define xsEndHost(machine) } while (0)
