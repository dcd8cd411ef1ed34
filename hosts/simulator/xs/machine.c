/* The machine that a program runs in: a clone of the preloaded one. */
#include "xsAll.h"

#include "board.h"

static txMachine *running;

void runtime_heap_in_use(int32_t used[2])
{
	fxCollectGarbage(running);
	used[0] = running->currentChunksSize;
	used[1] = running->currentHeapCount;
}

void runtime_run(runtime_size size)
{
	txMachine *preloaded = runtime_preload();
	txCreation creation = {
		.initialChunkSize = size.chunk_bytes,
		.incrementalChunkSize = size.grows ? size.chunk_bytes : 0,
		.initialHeapCount = size.slots,
		.incrementalHeapCount = size.grows ? size.slots : 0,
		.stackCount = size.stack_slots,
		/* A clone cannot grow its keys on XS 13.3, and modules that are not preloaded need many. */
		.initialKeyCount = size.grows ? 4096 : 64,
		.nameModulo = preloaded->nameModulo,
		.symbolModulo = preloaded->symbolModulo,
		.parserBufferSize = preloaded->parserBufferSize,
		.parserTableModulo = preloaded->parserTableModulo,
	};
	txMachine *the = running = fxCloneMachine(&creation, preloaded, "main", NULL);
	if (!the)
		board_fail("out of memory", "for the machine");
	runtime_start(the);
	runtime_loop(the);
}
