/* Arithmetic modulo an odd prime of up to 17 limbs. */
#include "xsp_field.h"

/* Keeps the compiler from holding every limb in registers that it does not have. */
#define IN_MEMORY(limbs) __asm__("" : : "r"(limbs) : "memory")

/* r += the prime, where the mask is set. */
XSP_INLINE void add_prime(const xsp_field *f, unsigned limbs, uint32_t *r, uint32_t mask)
{
	const uint32_t *prime = f->prime;
	uint32_t carry = 0;
	_Pragma("GCC unroll 4") for (unsigned i = 0; i < limbs; i++)
		xsp_multiply_add(&r[i], &carry, prime[i], mask & 1);
}

/* r = a - b. Returns the borrow as a mask. */
XSP_INLINE uint32_t subtract(unsigned limbs, uint32_t *r, const uint32_t *a, const uint32_t *b)
{
	uint32_t carry = 1;
	_Pragma("GCC unroll 4") for (unsigned i = 0; i < limbs; i++) {
		uint32_t limb = a[i];
		xsp_multiply_add(&limb, &carry, ~b[i], 1);
		r[i] = limb;
	}
	return xsp_mask(carry ^ 1);
}

/* r = (top:t) mod p, for a value below 2p. */
XSP_INLINE void reduce_once(const xsp_field *f, unsigned limbs, uint32_t *r, const uint32_t *t, uint32_t top)
{
	add_prime(f, limbs, r, subtract(limbs, r, t, f->prime) & ~xsp_mask(top));
}

XSP_INLINE void montgomery(const xsp_field *f, unsigned limbs, uint32_t *r, const uint32_t *a, const uint32_t *b)
{
	uint32_t t[XSP_MAX_LIMBS], top = 0;
	const uint32_t *prime = f->prime;
	memset(t, 0, 4 * limbs);
	for (unsigned i = 0; i < limbs; i++) {
		const uint32_t factor = a[i], m = (t[0] + factor * b[0]) * f->inverse;
		uint32_t product_carry = 0, reduction_carry = 0;
		_Pragma("GCC unroll 17") for (unsigned j = 0; j < limbs; j++) {
			uint32_t limb = t[j];
			xsp_multiply_add(&limb, &product_carry, factor, b[j]);
			xsp_multiply_add(&limb, &reduction_carry, m, prime[j]);
			if (j)
				t[j - 1] = limb;
			IN_MEMORY(t);
		}
		xsp_multiply_add(&product_carry, &top, reduction_carry, 1);
		t[limbs - 1] = product_carry;
		IN_MEMORY(t);
	}
	reduce_once(f, limbs, r, t, top);
}

void xsp_fp_mul_8(const xsp_field *f, uint32_t *r, const uint32_t *a, const uint32_t *b)
{
	montgomery(f, 8, r, a, b);
}

void xsp_fp_mul_12(const xsp_field *f, uint32_t *r, const uint32_t *a, const uint32_t *b)
{
	montgomery(f, 12, r, a, b);
}

void xsp_fp_mul_17(const xsp_field *f, uint32_t *r, const uint32_t *a, const uint32_t *b)
{
	montgomery(f, 17, r, a, b);
}

/* The Montgomery product for 2^521 - 1. Adding m times that prime clears the low limb, and adds m * 2^9 to limb 16. */
void xsp_fp_mul_521(const xsp_field *f, uint32_t *r, const uint32_t *a, const uint32_t *b)
{
	uint32_t t[17] = {0};
	for (unsigned i = 0; i < 17; i++) {
		const uint32_t factor = a[i];
		uint32_t m = t[0], carry = 0, high = 0;
		xsp_multiply_add(&m, &carry, factor, b[0]);
		XSP_UNROLL
		for (unsigned j = 1; j < 17; j++) {
			uint32_t limb = t[j];
			xsp_multiply_add(&limb, &carry, factor, b[j]);
			if (j == 16)
				xsp_multiply_add(&limb, &high, m, 1 << 9);
			t[j - 1] = limb;
			IN_MEMORY(t);
		}
		t[16] = carry + high;
		IN_MEMORY(t);
	}
	reduce_once(f, 17, r, t, 0);
}

/* 2^256 is 38, and 2^255 is 19. */
void xsp_fp_mul_25519(const xsp_field *f, uint32_t *r, const uint32_t *a, const uint32_t *b)
{
	uint32_t t[16] = {0}, carry = 0;
	(void)f;
	XSP_UNROLL
	for (int i = 0; i < 8; i++) {
		XSP_UNROLL
		for (int j = 0; j < 8; j++)
			xsp_multiply_add(&t[i + j], &t[i + 8], a[i], b[j]);
	}
	XSP_UNROLL
	for (int i = 0; i < 8; i++)
		xsp_multiply_add(&t[i], &carry, t[i + 8], 38);

	/* With 19 more than is due, bit 255 says whether the sum has reached p. If not, the 19 go again. */
	carry = 19 * (2 * carry + (t[7] >> 31) + 1);
	t[7] &= 0x7fffffff;
	XSP_UNROLL
	for (int i = 0; i < 8; i++)
		xsp_multiply_add(&t[i], &carry, 0, 0);
	const uint32_t below = (t[7] >> 31) ^ 1;
	XSP_UNROLL
	for (int i = 0; i < 8; i++)
		xsp_multiply_add(&t[i], &carry, i ? 0xffffffff : 0xffffffed, below);
	t[7] &= 0x7fffffff;
	XSP_UNROLL
	for (int i = 0; i < 8; i++)
		r[i] = t[i];
}

void xsp_fp_add(const xsp_field *f, uint32_t *r, const uint32_t *a, const uint32_t *b)
{
	const unsigned limbs = f->limbs;
	uint32_t carry = 0;
	for (unsigned i = 0; i < limbs; i++) {
		uint32_t limb = a[i];
		xsp_multiply_add(&limb, &carry, b[i], 1);
		r[i] = limb;
	}
	reduce_once(f, limbs, r, r, carry);
}

void xsp_fp_sub(const xsp_field *f, uint32_t *r, const uint32_t *a, const uint32_t *b)
{
	add_prime(f, f->limbs, r, subtract(f->limbs, r, a, b));
}

void xsp_words_move(uint32_t *r, const uint32_t *a, unsigned count, uint32_t mask)
{
	for (unsigned i = 0; i < count; i++)
		r[i] = (r[i] & ~mask) | (a[i] & mask);
}

static const fp ZERO = {0}, PLAIN_ONE = {1};

uint32_t xsp_fp_mask_equal(const xsp_field *f, const uint32_t *a, const uint32_t *b)
{
	uint32_t difference = 0;
	for (unsigned i = 0; i < f->limbs; i++)
		difference |= a[i] ^ b[i];
	return xsp_mask_zero(difference);
}

uint32_t xsp_fp_mask_zero(const xsp_field *f, const uint32_t *a)
{
	return xsp_fp_mask_equal(f, a, ZERO);
}

uint32_t xsp_fp_mask_odd(const xsp_field *f, const uint32_t *a)
{
	fp plain;
	MUL(plain, a, PLAIN_ONE);
	return xsp_mask(plain[0] & 1);
}

void xsp_fp_negate(const xsp_field *f, uint32_t *a, uint32_t mask)
{
	fp negated;
	SUB(negated, ZERO, a);
	MOVE(a, negated, mask);
}

/* Reads the bytes of a number that are worth 256^first and up, as many as the limbs hold. */
static void read_limbs(const xsp_field *f, uint32_t *r, xsp_input number, size_t first)
{
	memset(r, 0, 4 * f->limbs);
	for (size_t i = 0; i < 4 * f->limbs && first + i < number.size; i++)
		r[i / 4] |= (uint32_t)number.data[f->big_endian ? number.size - 1 - first - i : first + i] << 8 * (i % 4);
}

uint32_t xsp_fp_load(const xsp_field *f, uint32_t *r, const uint8_t *bytes)
{
	fp plain;
	read_limbs(f, plain, (xsp_input){bytes, f->bytes}, 0);
	MUL(r, plain, f->rr);
	return subtract(f->limbs, plain, plain, f->prime);
}

void xsp_fp_load_wide(const xsp_field *f, uint32_t *r, xsp_input number)
{
	fp piece;
	COPY(r, ZERO);
	for (size_t count = (number.size - 1) / (4 * f->limbs) + 1; count--;) {
		read_limbs(f, piece, number, 4 * f->limbs * count);
		MUL(piece, piece, f->rr);
		MUL(r, r, f->rr);
		ADD(r, r, piece);
	}
}

void xsp_fp_store(const xsp_field *f, uint8_t *bytes, const uint32_t *a)
{
	fp plain;
	MUL(plain, a, PLAIN_ONE);
	for (unsigned i = 0; i < f->bytes; i++)
		bytes[f->big_endian ? f->bytes - 1 - i : i] = (uint8_t)(plain[i / 4] >> 8 * (i % 4));
}

/* These exponents are mostly runs of ones, so base^255 spares seven multiplications in eight. */
void xsp_power_start(const xsp_field *f, xsp_power *power, const uint32_t *base, uint32_t less, int shift)
{
	COPY(power->base, base);
	COPY(power->base_255, base);
	for (int i = 0; i < 7; i++) {
		SQR(power->base_255, power->base_255);
		MUL(power->base_255, power->base_255, power->base);
	}
	COPY(power->result, f->one);
	COPY(power->exponent, f->prime);
	power->exponent[0] -= less;
	power->bit = 8 * (int)f->bytes;
	power->last_bit = shift;
}

int xsp_power_step(const xsp_field *f, xsp_power *power, int bits)
{
	while (bits > 0 && power->bit > power->last_bit) {
		int ones = 0;
		for (int bit = power->bit - 1; ones < 8 && bit >= power->last_bit && (power->exponent[bit / 32] >> bit % 32) & 1; bit--)
			ones++;
		for (int count = ones == 8 ? 8 : 1; count--; bits--, power->bit--)
			SQR(power->result, power->result);
		if (ones)
			MUL(power->result, power->result, ones == 8 ? power->base_255 : power->base);
	}
	return power->bit == power->last_bit;
}
