/* What the load and fuzz tests ask of the simulator. */
#include <malloc.h>

#include "xsmc.h"

#include "board.h"

/* Collects, and gives the bytes in use: with 0 of XS's chunks, with 1 its slots, with 2 of the C heap. */
void test_xs_in_use(xsMachine *the)
{
	int32_t used[3];
	runtime_heap_in_use(used);
	used[2] = (int32_t)mallinfo2().uordblks;
	xsmcSetInteger(xsResult, used[xsmcToInteger(xsArg(0))]);
}
