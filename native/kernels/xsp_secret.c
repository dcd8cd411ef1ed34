/* Wiping and comparing secrets. */
#include "xsp_internal.h"

/* More than the deepest kernel call takes. Frames are larger on 64-bit machines. */
#define STACK_TO_WIPE (sizeof(void *) == 4 ? 1536 : 4096)

void xsp_wipe(void *memory, size_t size)
{
	memset(memory, 0, size);
	__asm__ volatile("" : : "r"(memory) : "memory");
}

XSP_NOINLINE void xsp_wipe_stack(void)
{
	/* Word stores: the memset of a small C library goes byte by byte. */
	volatile uint32_t stack[STACK_TO_WIPE / 4];
	for (volatile uint32_t *word = stack; word < stack + STACK_TO_WIPE / 4; word += 16) {
		XSP_UNROLL
		for (int i = 0; i < 16; i++)
			word[i] = 0;
	}
}

int xsp_equal(const uint8_t *a, const uint8_t *b, size_t size)
{
	uint32_t difference = 0;
	for (size_t i = 0; i < size; i++)
		difference |= a[i] ^ b[i];
	int equal = (int)(xsp_mask_zero(difference) & 1);
	XSP_DECLASSIFY(equal);
	return equal;
}
