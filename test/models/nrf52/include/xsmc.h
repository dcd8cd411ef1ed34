/* The few calls of XS in C that the adapters make, on Node's API for addons. */
#pragma once
#include <node_api.h>

typedef struct {
	napi_value value;
	napi_ref kept;
} xsSlot;
typedef int32_t xsIntegerValue;
typedef struct {
	napi_env env;
	size_t count;
	napi_value arguments[8];
	xsSlot result, variables[3];
} xsMachine;

xsSlot model_undefined(xsMachine *the);
xsSlot model_access(xsMachine *the, xsSlot slot);
void model_set_buffer(xsMachine *the, xsSlot *slot, const void *bytes, size_t size);

#define xsmcArgc (the->count)
#define xsArg(index) ((xsSlot){the->arguments[index], NULL})
#define xsResult (the->result)
#define xsVar(index) (the->variables[index])
#define xsmcVars(count) for (int i = 0; i < (count); i++) xsVar(i) = xsUndefined
#define xsUndefined model_undefined(the)
#define xsAccess(slot) model_access(the, slot)
#define xsRemember(slot) napi_create_reference(the->env, (slot).value, 1, &(slot).kept)
#define xsForget(slot) napi_delete_reference(the->env, (slot).kept)
#define xsmcSetInteger(slot, integer) napi_create_int32(the->env, integer, &(slot).value)
#define xsmcSetBoolean(slot, truth) napi_get_boolean(the->env, truth, &(slot).value)
#define xsmcSetString(slot, text) napi_create_string_utf8(the->env, text, NAPI_AUTO_LENGTH, &(slot).value)
#define xsmcSetArrayBuffer(slot, bytes, size) model_set_buffer(the, &(slot), bytes, size)
#define xsCallFunction3(function, self, a, b, c) \
	napi_call_function(the->env, (self).value, (function).value, 3, (napi_value[]){(a).value, (b).value, (c).value}, NULL)
#define xsBeginHost(machine) do { xsMachine *the = machine
#define xsEndHost(machine) } while (0)
