/* The function of modules/support/heap.ts. */
#include "xsp_binding.h"

void xsp_xs_collect(xsMachine *the)
{
	xsCollectGarbage();
}
