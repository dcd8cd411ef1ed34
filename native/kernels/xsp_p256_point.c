/* Points of P-256, y^2 = x^3 - 3x + b. */
#include "xsp_p256.h"

/* 2^512 mod p, which takes a number into Montgomery form, and b in that form. */
static const u256 RR = {0x00000003, 0x00000000, 0xffffffff, 0xfffffffb, 0xfffffffe, 0xffffffff, 0xfffffffd, 0x00000004};
static const u256 B = {0x29c4bddf, 0xd89cdf62, 0x78843090, 0xacf005cd, 0xf7212ed6, 0xe5a220ab, 0x04874834, 0xdc30061d};
static const u256 ZERO = {0}, PLAIN_ONE = {1};

uint32_t xsp_point_decode(xsp_p256_affine *r, const uint8_t bytes[XSP_P256_POINT_SIZE])
{
	u256 left, right;
	xsp_u256_load(r->x, bytes + 1);
	xsp_u256_load(r->y, bytes + 33);
	uint32_t in_range = xsp_u256_sub(left, r->x, xsp_fe_prime) & xsp_u256_sub(left, r->y, xsp_fe_prime);
	xsp_fe_mul(r->x, r->x, RR);
	xsp_fe_mul(r->y, r->y, RR);

	xsp_fe_sqr(right, r->x);
	for (int i = 0; i < 3; i++)
		xsp_fe_sub(right, right, xsp_fe_one);
	xsp_fe_mul(right, right, r->x);
	xsp_fe_add(right, right, B);
	xsp_fe_sqr(left, r->y);
	xsp_fe_sub(left, left, right);
	return xsp_mask_zero(bytes[0] ^ 4u) & xsp_mask(in_range) & xsp_u256_mask_zero(left);
}

/* r = a^(2^count) * b. r must not be b. */
static void square_and_multiply(u256 r, const u256 a, int count, const u256 b)
{
	xsp_fe_sqr(r, a);
	while (--count)
		xsp_fe_sqr(r, r);
	xsp_fe_mul(r, r, b);
}

/* r = a^(p - 3) = 1 / a^2. Each xN is a^(2^N - 1). */
static void invert_squared(u256 r, const u256 a)
{
	u256 x2, x3, x15, x30, x32;
	square_and_multiply(x2, a, 1, a);
	square_and_multiply(x3, x2, 1, a);
	square_and_multiply(r, x3, 3, x3);
	square_and_multiply(x15, r, 6, r);
	square_and_multiply(x15, x15, 3, x3);
	square_and_multiply(x30, x15, 15, x15);
	square_and_multiply(x32, x30, 2, x2);
	square_and_multiply(r, x32, 32, a);
	square_and_multiply(r, r, 128, x32);
	square_and_multiply(r, r, 32, x32);
	square_and_multiply(r, r, 30, x30);
	xsp_fe_sqr(r, r);
	xsp_fe_sqr(r, r);
}

void xsp_point_encode(uint8_t bytes[XSP_P256_POINT_SIZE], const xsp_p256_jacobian *p)
{
	u256 inverse, plain, t;
	invert_squared(inverse, p->z);
	xsp_fe_mul(plain, inverse, PLAIN_ONE);
	bytes[0] = 4;
	xsp_fe_mul(t, p->x, plain);
	xsp_u256_store(bytes + 1, t);
	xsp_fe_mul(t, p->y, plain);
	xsp_fe_mul(t, t, inverse);
	xsp_fe_mul(t, t, p->z);
	xsp_u256_store(bytes + 33, t);
}

void xsp_point_from_affine(xsp_p256_jacobian *r, const xsp_p256_affine *p)
{
	memcpy(r->x, p->x, sizeof(u256));
	memcpy(r->y, p->y, sizeof(u256));
	memcpy(r->z, xsp_fe_one, sizeof(u256));
}

void xsp_point_negate(u256 y, uint32_t mask)
{
	u256 negated;
	xsp_fe_sub(negated, ZERO, y);
	xsp_u256_move(y, negated, mask);
}

/* The usual formulas with z halved, which leaves one small multiple: m = 3/2 (x - z^2)(x + z^2). */
void xsp_point_double(xsp_p256_jacobian *p)
{
	u256 m, s, t;
	xsp_fe_sqr(t, p->z);
	xsp_fe_mul(p->z, p->z, p->y);
	xsp_fe_add(m, p->x, t);
	xsp_fe_sub(t, p->x, t);
	xsp_fe_mul(m, m, t);
	xsp_fe_half(t, m);
	xsp_fe_add(m, m, t);
	xsp_fe_sqr(t, p->y);
	xsp_fe_mul(s, p->x, t);
	xsp_fe_sqr(t, t);
	xsp_fe_sqr(p->x, m);
	xsp_fe_sub(p->x, p->x, s);
	xsp_fe_sub(p->x, p->x, s);
	xsp_fe_sub(s, s, p->x);
	xsp_fe_mul(p->y, m, s);
	xsp_fe_sub(p->y, p->y, t);
}

uint32_t xsp_point_add_unsafe(xsp_p256_jacobian *p, const xsp_p256_affine *q)
{
	u256 h, r, t;
	xsp_fe_sqr(t, p->z);
	xsp_fe_mul(h, q->x, t);
	xsp_fe_sub(h, h, p->x);
	xsp_fe_mul(t, t, p->z);
	xsp_fe_mul(r, q->y, t);
	xsp_fe_sub(r, r, p->y);
	xsp_fe_mul(p->z, p->z, h);
	xsp_fe_sqr(t, h);
	xsp_fe_mul(h, h, t);
	xsp_fe_mul(t, t, p->x);
	xsp_fe_sqr(p->x, r);
	xsp_fe_sub(p->x, p->x, h);
	xsp_fe_sub(p->x, p->x, t);
	xsp_fe_sub(p->x, p->x, t);
	xsp_fe_sub(t, t, p->x);
	xsp_fe_mul(t, t, r);
	xsp_fe_mul(h, h, p->y);
	xsp_fe_sub(p->y, t, h);
	return xsp_u256_mask_zero(p->z) & xsp_u256_mask_zero(r);
}

void xsp_point_move(xsp_p256_jacobian *r, const xsp_p256_jacobian *p, uint32_t mask)
{
	xsp_u256_move(r->x, p->x, mask);
	xsp_u256_move(r->y, p->y, mask);
	xsp_u256_move(r->z, p->z, mask);
}

void xsp_point_add(xsp_p256_jacobian *p, const xsp_p256_affine *q)
{
	xsp_p256_jacobian other;
	const uint32_t was_infinite = xsp_u256_mask_zero(p->z);
	const uint32_t was_equal = xsp_point_add_unsafe(p, q) & ~was_infinite;
	xsp_point_from_affine(&other, q);
	xsp_point_move(p, &other, was_infinite);
	xsp_point_double(&other);
	xsp_point_move(p, &other, was_equal);
}

int xsp_p256_add(xsp_output sum, xsp_input p, xsp_input q)
{
	if (sum.size < XSP_P256_POINT_SIZE)
		return XSP_OUTPUT_TOO_SMALL;
	if (xsp_p256_validate(p) || xsp_p256_validate(q))
		return XSP_BAD_POINT;
	xsp_p256_affine term;
	xsp_p256_jacobian total;
	xsp_point_decode(&term, p.data);
	xsp_point_from_affine(&total, &term);
	xsp_point_decode(&term, q.data);
	xsp_point_add(&total, &term);
	uint32_t infinite = xsp_u256_mask_zero(total.z);
	XSP_DECLASSIFY(infinite);
	if (infinite)
		return XSP_INFINITY;
	xsp_point_encode(sum.data, &total);
	return XSP_P256_POINT_SIZE;
}
