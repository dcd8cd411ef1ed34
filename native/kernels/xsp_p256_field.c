/* The field of P-256, p = 2^256 - 2^224 + 2^192 + 2^96 - 1, in portable C. The loops unroll into straight code. */
#include "xsp_p256.h"

#define PRIME {0xffffffff, 0xffffffff, 0xffffffff, 0, 0, 0, 1, 0xffffffff}

const u256 xsp_fe_prime = PRIME;
const u256 xsp_fe_one = {1, 0, 0, 0xffffffff, 0xffffffff, 0xffffffff, 0xfffffffe, 0};

#if !XSP_P256_ASSEMBLY

/* r = t + p where the mask is set. Returns the carry. */
XSP_INLINE uint32_t add_prime(u256 r, const u256 t, uint32_t mask)
{
	const u256 prime = PRIME;
	uint64_t sum = 0;
	XSP_UNROLL
	for (int i = 0; i < 8; i++) {
		sum = (sum >> 32) + t[i] + (prime[i] & mask);
		r[i] = (uint32_t)sum;
	}
	return (uint32_t)(sum >> 32);
}

/* r = (top * 2^256 + t) mod p, for a value below 2p. */
XSP_INLINE void reduce_once(u256 r, const u256 t, uint32_t top)
{
	const u256 minus_prime = {1, 0, 0, 0xffffffff, 0xffffffff, 0xffffffff, 0xfffffffe, 0};
	u256 less;
	uint64_t sum = 0;
	XSP_UNROLL
	for (int i = 0; i < 8; i++) {
		sum = (sum >> 32) + t[i] + minus_prime[i];
		less[i] = (uint32_t)sum;
	}
	const uint32_t mask = xsp_mask(top | (uint32_t)(sum >> 32));
	XSP_UNROLL
	for (int i = 0; i < 8; i++)
		r[i] = t[i] ^ ((t[i] ^ less[i]) & mask);
}

/* r = t / 2^256 mod p. As p is -1 modulo 2^32, each low limb is its own Montgomery factor. */
XSP_INLINE void montgomery_reduce(u256 r, uint32_t t[16])
{
	int64_t column = 0;
	XSP_UNROLL
	for (int k = 3; k < 16; k++) {
		column = (column >> 32) + t[k];
		if (k < 11)
			column += t[k - 3];
		if (k >= 6 && k < 14)
			column += t[k - 6];
		if (k >= 7 && k < 15)
			column -= t[k - 7];
		if (k >= 8)
			column += t[k - 8];
		t[k] = (uint32_t)column;
	}
	reduce_once(r, t + 8, (uint32_t)(column >> 32));
}

/* Returns the high limb of a * b + *low + carry, which cannot overflow. */
XSP_INLINE uint32_t multiply_add(uint32_t *low, uint32_t a, uint32_t b, uint32_t carry)
{
	uint64_t product = (uint64_t)a * b + *low + carry;
	*low = (uint32_t)product;
	return (uint32_t)(product >> 32);
}

void xsp_fe_mul(u256 r, const u256 a, const u256 b)
{
	uint32_t t[16] = {0};
	XSP_UNROLL
	for (int i = 0; i < 8; i++) {
		XSP_UNROLL
		for (int j = 0; j < 8; j++)
			t[i + 8] = multiply_add(&t[i + j], a[j], b[i], t[i + 8]);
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
			t[i + 8] = multiply_add(&t[i + j], a[j], a[i], t[i + 8]);
	}
	XSP_UNROLL
	for (int k = 15; k > 0; k--)
		t[k] = t[k] << 1 | t[k - 1] >> 31;
	XSP_UNROLL
	for (int i = 0; i < 8; i++)
		carry = multiply_add(&t[2 * i + 1], multiply_add(&t[2 * i], a[i], a[i], carry), 1, 0);
	montgomery_reduce(r, t);
}

void xsp_fe_add(u256 r, const u256 a, const u256 b)
{
	u256 t;
	uint32_t carry = 0;
	XSP_UNROLL
	for (int i = 0; i < 8; i++) {
		t[i] = a[i];
		carry = multiply_add(&t[i], b[i], 1, carry);
	}
	reduce_once(r, t, carry);
}

void xsp_fe_sub(u256 r, const u256 a, const u256 b)
{
	u256 t;
	int64_t difference = 0;
	XSP_UNROLL
	for (int i = 0; i < 8; i++) {
		difference = (difference >> 32) + a[i] - b[i];
		t[i] = (uint32_t)difference;
	}
	add_prime(r, t, xsp_mask((uint32_t)(difference >> 32) & 1));
}

void xsp_fe_half(u256 r, const u256 a)
{
	uint32_t t[9];
	t[8] = add_prime(t, a, xsp_mask(a[0] & 1));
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
