/* Scalars of P-256: numbers modulo the group order n. */
#include "xsp_p256.h"

static const u256 ORDER = {0xfc632551, 0xf3b9cac2, 0xa7179e84, 0xbce6faad, 0xffffffff, 0xffffffff, 0, 0xffffffff};

/* k = (top * 2^256 + k) mod n, for a value below 2n. */
static void reduce_once(u256 k, uint32_t top)
{
	u256 less;
	uint32_t borrow = xsp_u256_sub(less, k, ORDER);
	xsp_u256_move(k, less, xsp_mask(top | (borrow ^ 1)));
}

int xsp_p256_reduce(xsp_output scalar, xsp_input number)
{
	if (number.size < 1 || number.size > 128)
		return XSP_BAD_LENGTH;
	if (scalar.size < XSP_P256_SCALAR_SIZE)
		return XSP_OUTPUT_TOO_SMALL;
	uint8_t head[32] = {0};
	const size_t head_size = number.size < 32 ? number.size : 32;
	u256 k;
	memcpy(head + 32 - head_size, number.data, head_size);
	xsp_u256_load(k, head);
	reduce_once(k, 0);
	for (size_t bit = 8 * head_size; bit < 8 * number.size; bit++) {
		uint32_t top = xsp_u256_add(k, k, k);
		k[0] |= (number.data[bit / 8] >> (7 - bit % 8)) & 1;
		reduce_once(k, top);
	}
	xsp_u256_store(scalar.data, k);
	xsp_wipe(head, sizeof(head));
	xsp_wipe(k, sizeof(k));
	return XSP_P256_SCALAR_SIZE;
}

uint32_t xsp_scalar_recode(u256 digits, const uint8_t scalar[XSP_P256_SCALAR_SIZE])
{
	u256 negated;
	xsp_u256_load(digits, scalar);
	reduce_once(digits, 0);
	const uint32_t even = xsp_mask(~digits[0] & 1);
	xsp_u256_sub(negated, ORDER, digits);
	xsp_u256_move(digits, negated, even);
	for (int i = 0; i < 8; i++)
		digits[i] = digits[i] >> 1 | (i < 7 ? digits[i + 1] : 1) << 31;
	xsp_wipe(negated, sizeof(negated));
	return even;
}
