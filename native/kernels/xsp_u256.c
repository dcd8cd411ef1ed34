/* Plain 256-bit numbers. */
#include "xsp_p256.h"

uint32_t xsp_u256_add(u256 r, const u256 a, const u256 b)
{
	uint32_t carry = 0;
	for (int i = 0; i < 8; i++) {
		uint32_t limb = a[i];
		carry = xsp_add_with_carry(&limb, b[i], carry);
		r[i] = limb;
	}
	return carry;
}

uint32_t xsp_u256_sub(u256 r, const u256 a, const u256 b)
{
	uint32_t borrow = 0;
	for (int i = 0; i < 8; i++) {
		uint32_t limb = a[i];
		borrow = xsp_subtract_with_borrow(&limb, b[i], borrow);
		r[i] = limb;
	}
	return borrow;
}

void xsp_u256_move(u256 r, const u256 a, uint32_t mask)
{
	XSP_UNROLL
	for (int i = 0; i < 8; i++)
		r[i] ^= (r[i] ^ a[i]) & mask;
}

uint32_t xsp_u256_mask_zero(const u256 a)
{
	return xsp_mask_zero(a[0] | a[1] | a[2] | a[3] | a[4] | a[5] | a[6] | a[7]);
}

void xsp_u256_load(u256 r, const uint8_t bytes[32])
{
	for (int i = 0; i < 8; i++)
		r[i] = xsp_load_be(bytes + 28 - 4 * i);
}

void xsp_u256_store(uint8_t bytes[32], const u256 a)
{
	for (int i = 0; i < 8; i++)
		xsp_store_be(bytes + 28 - 4 * i, a[i]);
}
