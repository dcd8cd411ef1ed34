/*
 * Inversion in the field of P-256, by Bernstein and Yang's division steps (IACR ePrint 2019/266).
 *
 * f starts as p and g as the element. Each step halves g, after adding or subtracting f if it is odd.
 * With delta starting at 1/2, 590 steps take any such pair of 256 bits to g = 0 and f = +-1. d and e
 * follow f and g modulo p, divided by the element.
 */
#include "xsp_p256.h"

/* A batch of this many steps depends only on the lowest limbs. */
#define BITS 30
#define BATCHES 20
#define LIMBS 9
#define LOW ((1 << BITS) - 1)

/* The top limb has the sign. The others are from 0 to LOW. */
typedef int32_t number[LIMBS];

/* A batch gives 2^BITS f' = rows[0][0] f + rows[0][1] g, and likewise g' from rows[1]. */
typedef int32_t matrix[2][2];

static XSP_NOINLINE void split(number r, const u256 a)
{
	uint32_t rest = 0;
	for (int i = 0; i < 8; i++) {
		r[i] = (int32_t)((a[i] << 2 * i | rest) & LOW);
		rest = a[i] >> (BITS - 2 * i);
	}
	r[8] = (int32_t)rest;
}

/* Takes and returns -delta - 1/2. */
static XSP_NOINLINE int32_t run_batch(matrix rows, int32_t level, uint32_t f, uint32_t g)
{
	uint32_t ff = 1, fg = 0, gf = 0, gg = 1;
	for (int step = 0; step < BITS; step++) {
		/* g - f takes the place of g + f while delta is positive, and then f becomes the old g. */
		const uint32_t odd = xsp_mask(g & 1), swap = (uint32_t)(level >> 31) & odd;
		g += ((f & odd) ^ swap) - swap;
		gf += ((ff & odd) ^ swap) - swap;
		gg += ((fg & odd) ^ swap) - swap;
		f += g & swap;
		ff = (ff + (gf & swap)) << 1;
		fg = (fg + (gg & swap)) << 1;
		g >>= 1;
		level = (level ^ (int32_t)swap) - 1;
	}
	rows[0][0] = (int32_t)ff;
	rows[0][1] = (int32_t)fg;
	rows[1][0] = (int32_t)gf;
	rows[1][1] = (int32_t)gg;
	return level;
}

/*
 * r = (row[0] a + row[1] b + m p) / 2^BITS. As p is -1 modulo 2^BITS, the m that makes the division
 * exact is the low limb of the rest. For f and g it is 0.
 */
static XSP_NOINLINE void combine(number r, const int32_t row[2], const number a, const number b, const number p)
{
	const int32_t x = row[0], y = row[1];
	const int32_t m = (int32_t)(((uint32_t)x * (uint32_t)a[0] + (uint32_t)y * (uint32_t)b[0]) & LOW);
	int64_t sum = 0;
	XSP_UNROLL
	for (int i = 0; i < LIMBS; i++) {
		sum = xsp_add_product(xsp_add_product(xsp_add_product(sum, x, a[i]), y, b[i]), m, p[i]);
		if (i)
			r[i - 1] = (int32_t)sum & LOW;
		sum >>= BITS;
	}
	r[LIMBS - 1] = (int32_t)sum;
}

void xsp_fe_invert(u256 r, const u256 a)
{
	/* f and g, then d and e. Starting e at R^2 leaves the inverse in Montgomery form. */
	number pairs[2][2] = {{{0}}}, p, first;
	split(p, xsp_fe_prime);
	split(pairs[0][0], xsp_fe_prime);
	split(pairs[0][1], a);
	split(pairs[1][1], xsp_fe_rr);
	int32_t level = -1;
	for (int batch = 0; batch < BATCHES; batch++) {
		matrix rows;
		level = run_batch(rows, level, (uint32_t)pairs[0][0][0], (uint32_t)pairs[0][1][0]);
		for (int i = 0; i < 2; i++) {
			number *pair = pairs[i];
			combine(first, rows[0], pair[0], pair[1], p);
			combine(pair[1], rows[1], pair[0], pair[1], p);
			memcpy(pair[0], first, sizeof(number));
		}
	}

	/* A batch lets d grow by p at most, so what lies above its 256 bits is between -32 and 32. */
	const int32_t *d = pairs[1][0];
	u256 top = {(uint32_t)((d[8] >> 16) + 32)}, bias = {32};
	for (int i = 0; i < 8; i++)
		r[i] = (uint32_t)d[i] >> 2 * i | (uint32_t)d[i + 1] << (BITS - 2 * i);
	xsp_fe_mul(r, r, xsp_fe_one);
	xsp_fe_sub(top, top, bias);
	xsp_fe_mul(top, top, xsp_fe_rr);
	xsp_fe_add(r, r, top);
	xsp_fe_negate(r, (uint32_t)(pairs[0][0][8] >> 31));
}
