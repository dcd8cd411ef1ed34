/*
 * Preload, without the Moddable linker. A first machine runs the module bodies while native calls are
 * refused. Then all that it holds is frozen and shared, and the program runs in a clone of it. As on a
 * chip, the clone's heap holds only what is made later, and its collector never visits the modules.
 */
#include "xsAll.h"

#include "board.h"

#define MAX_NATIVES 160

static struct {
	txSlot *function;
	txCallback callback;
} withheld[MAX_NATIVES];
static int withheld_count, preloading;

static void refuse(txMachine *the)
{
	mxTypeError("native call while a module body runs: preload forbids it");
}

/* XS 13.3 lacks the `native("name")` that later versions resolve at build time. */
static void native(txMachine *the)
{
	const char *name = mxArgc ? fxToString(the, mxArgv(0)) : "";
	const runtime_native *entry = runtime_natives;
	while (entry->name && strcmp(entry->name, name))
		entry++;
	if (!entry->name)
		mxReferenceError("this build has no native function of that name");
	if (preloading && withheld_count == MAX_NATIVES)
		mxRangeError("too many native functions");
	txCallback callback = (txCallback)entry->function;
	txSlot *function = fxNewHostFunction(the, preloading ? refuse : callback, 0, fxID(the, (char *)entry->name), XS_NO_ID);
	if (preloading) {
		withheld[withheld_count].function = function;
		withheld[withheld_count++].callback = callback;
	}
	mxPullSlot(mxResult);
}

static void make_constant(txSlot *slot)
{
	slot->flag |= XS_DONT_DELETE_FLAG | (slot->kind == XS_ACCESSOR_KIND ? 0 : XS_DONT_SET_FLAG);
}

static void freeze_instance(txMachine *the, txSlot *instance)
{
	instance->flag |= XS_DONT_PATCH_FLAG;
	for (txSlot *property = instance->next; property; property = property->next) {
		make_constant(property);
		if (property->kind == XS_ARRAY_KIND) {
			for (txIndex i = fxGetIndexSize(the, property); i--;)
				make_constant(property->value.array.address + i);
		}
		else if (property->kind == XS_PRIVATE_KIND) {
			for (txSlot *member = property->value.private.first; member; member = member->next)
				make_constant(member);
		}
	}
}

/* Stricter than the linker, which lets a program overwrite a preloaded variable at a cost in RAM. */
static void freeze_heap(txMachine *the)
{
	for (txSlot *heap = the->firstHeap; heap; heap = heap->next) {
		for (txSlot *slot = heap + 1; slot < heap->value.reference; slot++) {
			if (slot->kind == XS_INSTANCE_KIND) {
				freeze_instance(the, slot);
				slot->ID = XS_NO_ID;
			}
			else if (slot->kind == XS_CLOSURE_KIND && slot->value.closure) {
				make_constant(slot->value.closure);
				slot->value.closure->ID = XS_NO_ID;
			}
		}
	}
	the->aliasCount = 0;
}

/* The clone's collector takes a chunk's `temporary` for its new address, unless that is NULL. */
static void pin_chunks(txMachine *the)
{
	for (txBlock *block = the->firstBlock; block; block = block->nextBlock) {
		for (txByte *at = (txByte *)(block + 1); at < block->current;) {
			txChunk *chunk = (txChunk *)at;
			at = chunk->temporary;
			chunk->temporary = NULL;
		}
	}
}

static void import_main(txMachine *the)
{
	mxPushStringC("main.js");
	fxAwaitImport(the, XS_IMPORT_DEFAULT);
}

static void load(txMachine *the)
{
	fxBeginHost(the);
	mxTry(the) {
		fxNewHostFunction(the, native, 1, XS_NO_ID, XS_NO_ID);
		mxPush(mxGlobal);
		mxSetID(fxID(the, "native"));
		import_main(the);
	}
	mxCatch(the) {
		runtime_uncaught(the);
	}
	fxEndHost(the);
}

void *runtime_preload(void)
{
	txCreation creation = {
		.initialChunkSize = 64 * 1024,
		.incrementalChunkSize = 32 * 1024,
		.initialHeapCount = 8192,
		.incrementalHeapCount = 2048,
		.stackCount = 2048,
		.initialKeyCount = 2048,
		.incrementalKeyCount = 256,
		.nameModulo = 127,
		.symbolModulo = 3,
		.parserBufferSize = 64 * 1024,
		.parserTableModulo = 1993,
	};
	txMachine *the = fxCreateMachine(&creation, "preload", NULL, XS_NO_ID);
	if (!the)
		board_fail("out of memory", "for the preloaded modules");
	/* No collection may free a withheld function before it is given its callback. */
	the->collectFlag &= ~XS_COLLECTING_FLAG;
	preloading = 1;
	load(the);
	preloading = 0;
	while (withheld_count--)
		mxFunctionInstanceCode(withheld[withheld_count].function)->value.callback.address = withheld[withheld_count].callback;
	the->collectFlag = XS_COLLECTING_FLAG;
	/* Sharing makes slots while the realm has no root, so it must find them free. */
	fxCollectGarbage(the);
	fxShareMachine(the);
	freeze_heap(the);
	pin_chunks(the);
	return the;
}

void runtime_start(void *machine)
{
	txMachine *the = fxBeginHost(machine);
	mxTry(the) {
		mxPushUndefined();
		import_main(the);
		mxCall();
		mxRunCount(0);
	}
	mxCatch(the) {
		runtime_uncaught(the);
	}
	fxEndHost(the);
}
