/* What the engine asks of its host. */
#include "xsAll.h"

#include "board.h"

/* The bundler writes every module into one folder, so a specifier's last part names it. */
txID fxFindModule(txMachine *the, txSlot *realm, txID referrer, txSlot *specifier)
{
	(void)realm;
	(void)referrer;
	char name[128];
	fxToStringBuffer(the, specifier, name, sizeof(name));
	char *slash = strrchr(name, '/');
	return fxNewNameC(the, slash ? slash + 1 : name);
}

/*
 * Does to bytecode what the Moddable linker does: it resolves the symbols, and makes functions and
 * string literals point into the code instead of copying it to the heap. The code then stays for good.
 */
static void link_in_place(txMachine *the, txScript *script)
{
	txByte *at = script->symbolsBuffer;
	txID count;
	mxDecodeID(at, count);
	txID *ids = calloc(count, sizeof(txID));
	if (!ids)
		board_fail("out of memory", "for a module's symbols");
	for (txID i = 1; i < count; i++, at += strlen((char *)at) + 1)
		ids[i] = fxNewNameC(the, (char *)at);

	for (txU1 *code = (txU1 *)script->codeBuffer, *end = code + script->codeSize; code < end;) {
		const int size = gxCodeSizes[*code];
		if (*code >= XS_CODE_CODE_1 && *code <= XS_CODE_CODE_4)
			*code += XS_CODE_CODE_ARCHIVE_1 - XS_CODE_CODE_1;
		else if (*code >= XS_CODE_STRING_1 && *code <= XS_CODE_STRING_4)
			*code += XS_CODE_STRING_ARCHIVE_1 - XS_CODE_STRING_1;
		/* A size of 0 means that a symbol follows; a negative one, a length of so many bytes and its data. */
		if (size == 0) {
			txID id;
			memcpy(&id, code + 1, sizeof(id));
			memcpy(code + 1, &ids[id], sizeof(id));
		}
		uint32_t data = 0;
		memcpy(&data, code + 1, size < 0 ? (size_t)-size : 0);
		code += size > 0 ? (size_t)size : size == 0 ? 1 + sizeof(txID) : 1 - size + data;
	}
	free(ids);
}

void fxLoadModule(txMachine *the, txSlot *module, txID id)
{
	char name[128];
	snprintf(name, sizeof(name), "%s", fxGetKeyName(the, id));
	txScript *script = board_module(the, name);
	if (!script)
		board_fail("cannot load module", name);
	link_in_place(the, script);
	txScript linked = *script;
	linked.symbolsBuffer = NULL;
	fxResolveModule(the, module, id, &linked, NULL, NULL);
}

void fxQueuePromiseJobs(txMachine *the)
{
	the->promiseJobs = 1;
}

void runtime_run_jobs(void *machine)
{
	txMachine *the = machine;
	if (!the->promiseJobs && !mxUnhandledPromises.value.reference->next)
		return;
	fxBeginHost(the);
	while (the->promiseJobs) {
		the->promiseJobs = 0;
		fxRunPromiseJobs(the);
	}
	fxCheckUnhandledRejections(the, 1);
	fxEndHost(the);
}

void runtime_uncaught(void *machine)
{
	txMachine *the = machine;
	mxPush(mxException);
	board_fail("uncaught exception", fxToString(the, the->stack));
}

void fxAbort(txMachine *the, int status)
{
	if (status == XS_UNHANDLED_EXCEPTION_EXIT || status == XS_UNHANDLED_REJECTION_EXIT)
		runtime_uncaught(the);
	if (status == XS_NOT_ENOUGH_MEMORY_EXIT)
		board_fail("out of memory", the->freeHeap ? "the XS heap is full" : "the XS heap is full of slots");
	board_fail("the engine stopped", status == XS_STACK_OVERFLOW_EXIT ? "stack overflow" : "an internal check failed");
}
