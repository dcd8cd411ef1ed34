/* The function of modules/support/heap.ts. XS's public headers do not say how much room its heap has. */
#include "xsAll.h"

/* The room that the last collection left. Machines may share this: it decides only when to collect. */
static txSize slots_after, bytes_after;

/* Whether a collection is due, and could free enough to be worth its cost. */
static int lacks(txSize room, txSize *after, txSize wanted, txSize least_garbage)
{
	if (room > *after)
		*after = room;
	return room < wanted && *after - room >= least_garbage;
}

void xsp_xs_make_room(txMachine *the)
{
	if (mxArgc < 2)
		mxTypeError("too few arguments");
	const txSize slots = fxToInteger(the, mxArgv(0)), bytes = fxToInteger(the, mxArgv(1));
	const int compact = lacks(the->maximumChunksSize - the->currentChunksSize, &bytes_after, bytes, 1024);
	const int collect = lacks(the->maximumHeapCount - the->currentHeapCount, &slots_after, slots, 128) || compact;
	if (collect) {
		fxCollect(the, compact ? XS_COMPACT_FLAG : 0);
		slots_after = the->maximumHeapCount - the->currentHeapCount;
		if (compact)
			bytes_after = the->maximumChunksSize - the->currentChunksSize;
	}
	mxResult->kind = XS_BOOLEAN_KIND;
	mxResult->value.boolean = collect;
}
