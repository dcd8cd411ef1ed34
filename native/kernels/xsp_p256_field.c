/* The field of P-256, p = 2^256 - 2^224 + 2^192 + 2^96 - 1, in portable C. The loops unroll into straight code. */
#include "xsp_p256.h"

const u256 xsp_fe_prime = {0xffffffff, 0xffffffff, 0xffffffff, 0, 0, 0, 1, 0xffffffff};
const u256 xsp_fe_one = {1, 0, 0, 0xffffffff, 0xffffffff, 0xffffffff, 0xfffffffe, 0};
const u256 xsp_fe_rr = {3, 0, 0xffffffff, 0xfffffffb, 0xfffffffe, 0xffffffff, 0xfffffffd, 4};

void xsp_fe_negate(u256 a, uint32_t mask)
{
	static const u256 zero;
	u256 negated;
	xsp_fe_sub(negated, zero, a);
	xsp_u256_move(a, negated, mask);
}

#if !XSP_ARMV7EM

/* t += bit * p, for a bit of 0 or 1. Returns the carry. The few terms of p make this shorter than a full addition. */
XSP_INLINE uint32_t add_prime(u256 t, uint32_t bit)
{
	uint32_t borrow = bit;
	XSP_UNROLL
	for (int i = 0; i < 3; i++)
		borrow = xsp_subtract(&t[i], borrow);
	uint32_t carry = bit - borrow;
	XSP_UNROLL
	for (int i = 3; i < 6; i++)
		carry = xsp_add(&t[i], carry);
	carry = xsp_add(&t[6], carry + bit);
	return bit - xsp_subtract(&t[7], bit - carry);
}

/* r = t - bit * p, modulo 2^256. */
XSP_INLINE void subtract_prime(u256 r, u256 t, uint32_t bit)
{
	uint32_t carry = bit;
	XSP_UNROLL
	for (int i = 0; i < 3; i++)
		carry = xsp_add(&t[i], carry);
	uint32_t borrow = bit - carry;
	XSP_UNROLL
	for (int i = 3; i < 6; i++)
		borrow = xsp_subtract(&t[i], borrow);
	t[7] += bit - xsp_subtract(&t[6], borrow + bit);
	XSP_UNROLL
	for (int i = 0; i < 8; i++)
		r[i] = t[i];
}

/* r = (top * 2^256 + t) mod p, for a value below 2p. */
XSP_INLINE void reduce_once(u256 r, u256 t, uint32_t top)
{
	/* Whether t is below p in its low 3, 6, 7 and 8 limbs. */
	const uint32_t below_3 = xsp_below(t[0] & t[1] & t[2], 0xffffffff);
	const uint32_t below_6 = xsp_below(t[3] | t[4] | t[5], below_3);
	const uint32_t below_7 = xsp_below(t[6], 1 + below_6);
	const uint32_t below_8 = xsp_below(t[7], 0xffffffff) | below_7;
	subtract_prime(r, t, top | (below_8 ^ 1));
}

/*
 * r = t / 2^256 mod p. As p is -1 modulo 2^32, each low limb is its own Montgomery factor. The factors' one
 * negative term, -q * 2^224, is added as (~q + 1 - 2^256) * 2^224, so that no column is negative.
 */
XSP_INLINE void montgomery_reduce(u256 r, uint32_t t[16])
{
	uint32_t carry = 0;
	XSP_UNROLL
	for (int k = 3; k < 16; k++) {
		carry = xsp_add(&t[k], carry + (k == 7));
		if (k < 11)
			carry += xsp_add(&t[k], t[k - 3]);
		if (k >= 6 && k < 14)
			carry += xsp_add(&t[k], t[k - 6]);
		if (k >= 7 && k < 15)
			carry += xsp_add(&t[k], ~t[k - 7]);
		if (k >= 8)
			carry += xsp_add(&t[k], t[k - 8]);
	}
	carry -= xsp_subtract(&t[15], 1);
	reduce_once(r, t + 8, carry);
}

void xsp_fe_mul(u256 r, const u256 a, const u256 b)
{
	uint32_t t[16] = {0};
	XSP_UNROLL
	for (int i = 0; i < 8; i++) {
		XSP_UNROLL
		for (int j = 0; j < 8; j++)
			xsp_multiply_add(&t[i + j], &t[i + 8], a[j], b[i]);
	}
	montgomery_reduce(r, t);
}

void xsp_fe_sqr(u256 r, const u256 a)
{
	uint32_t t[16] = {0}, carry = 0;
	XSP_UNROLL
	for (int i = 0; i < 7; i++) {
		XSP_UNROLL
		for (int j = i + 1; j < 8; j++)
			xsp_multiply_add(&t[i + j], &t[i + 8], a[j], a[i]);
	}
	XSP_UNROLL
	for (int k = 15; k > 0; k--)
		t[k] = t[k] << 1 | t[k - 1] >> 31;
	XSP_UNROLL
	for (int i = 0; i < 8; i++) {
		/* A square's low limb is 0 or 1 modulo 4, so it has room for the carry. */
		const uint64_t square = (uint64_t)a[i] * a[i];
		carry = xsp_add(&t[2 * i], (uint32_t)square + carry);
		/* And its high limb is at most 2^32 - 2. */
		carry = xsp_add(&t[2 * i + 1], (uint32_t)(square >> 32) + carry);
	}
	montgomery_reduce(r, t);
}

void xsp_fe_add(u256 r, const u256 a, const u256 b)
{
	u256 t;
	uint32_t carry = 0;
	XSP_UNROLL
	for (int i = 0; i < 8; i++) {
		t[i] = a[i];
		carry = xsp_add_with_carry(&t[i], b[i], carry);
	}
	reduce_once(r, t, carry);
}

void xsp_fe_sub(u256 r, const u256 a, const u256 b)
{
	u256 t;
	uint32_t borrow = 0;
	XSP_UNROLL
	for (int i = 0; i < 8; i++) {
		t[i] = a[i];
		borrow = xsp_subtract_with_borrow(&t[i], b[i], borrow);
	}
	add_prime(t, borrow);
	XSP_UNROLL
	for (int i = 0; i < 8; i++)
		r[i] = t[i];
}

void xsp_fe_half(u256 r, const u256 a)
{
	uint32_t t[9];
	XSP_UNROLL
	for (int i = 0; i < 8; i++)
		t[i] = a[i];
	t[8] = add_prime(t, t[0] & 1);
	XSP_UNROLL
	for (int i = 0; i < 8; i++)
		r[i] = t[i] >> 1 | t[i + 1] << 31;
}

void xsp_fe_select(u256 r, const uint32_t *first, uint32_t count, uint32_t index)
{
	u256 found = {0};
	for (uint32_t entry = 0; entry < count; entry++, first += sizeof(xsp_p256_affine) / 4) {
		const uint32_t mask = xsp_mask_zero(entry ^ index);
		XSP_UNROLL
		for (int i = 0; i < 8; i++)
			found[i] |= first[i] & mask;
	}
	XSP_UNROLL
	for (int i = 0; i < 8; i++)
		r[i] = found[i];
}

#endif
