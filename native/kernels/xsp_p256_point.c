/* Points of P-256, y^2 = x^3 - 3x + b. */
#include "xsp_p256.h"

/* b, in Montgomery form. */
static const u256 B = {0x29c4bddf, 0xd89cdf62, 0x78843090, 0xacf005cd, 0xf7212ed6, 0xe5a220ab, 0x04874834, 0xdc30061d};
static const u256 PLAIN_ONE = {1};

int xsp_point_decode(xsp_p256_affine *r, xsp_input bytes)
{
	if (bytes.size != XSP_P256_POINT_SIZE)
		return 0;
	u256 left, right;
	xsp_u256_load(r->x, bytes.data + 1);
	xsp_u256_load(r->y, bytes.data + 33);
	uint32_t in_range = xsp_u256_sub(left, r->x, xsp_fe_prime) & xsp_u256_sub(left, r->y, xsp_fe_prime);
	xsp_fe_mul(r->x, r->x, xsp_fe_rr);
	xsp_fe_mul(r->y, r->y, xsp_fe_rr);

	xsp_fe_sqr(right, r->x);
	for (int i = 0; i < 3; i++)
		xsp_fe_sub(right, right, xsp_fe_one);
	xsp_fe_mul(right, right, r->x);
	xsp_fe_add(right, right, B);
	xsp_fe_sqr(left, r->y);
	xsp_fe_sub(left, left, right);
	uint32_t valid = xsp_mask_zero(bytes.data[0] ^ 4u) & xsp_mask(in_range) & xsp_u256_mask_zero(left);
	XSP_DECLASSIFY(valid);
	return valid != 0;
}

int xsp_p256_validate(xsp_input point)
{
	xsp_p256_affine decoded;
	return xsp_point_decode(&decoded, point) ? 0 : XSP_BAD_POINT;
}

void xsp_point_rescale(u256 x, u256 y, const u256 factor)
{
	u256 power;
	xsp_fe_sqr(power, factor);
	xsp_fe_mul(x, x, power);
	xsp_fe_mul(power, power, factor);
	xsp_fe_mul(y, y, power);
}

int xsp_point_encode(uint8_t bytes[XSP_P256_POINT_SIZE], const xsp_p256_jacobian *p)
{
	uint32_t infinite = xsp_u256_mask_zero(p->z);
	XSP_DECLASSIFY(infinite);
	if (infinite)
		return XSP_INFINITY;
	u256 inverse, x, y;
	xsp_fe_invert(inverse, p->z);
	xsp_fe_mul(x, p->x, PLAIN_ONE);
	xsp_fe_mul(y, p->y, PLAIN_ONE);
	xsp_point_rescale(x, y, inverse);
	bytes[0] = 4;
	xsp_u256_store(bytes + 1, x);
	xsp_u256_store(bytes + 33, y);
	return XSP_P256_POINT_SIZE;
}

void xsp_point_from_affine(xsp_p256_jacobian *r, const xsp_p256_affine *p)
{
	memcpy(r->x, p->x, sizeof(u256));
	memcpy(r->y, p->y, sizeof(u256));
	memcpy(r->z, xsp_fe_one, sizeof(u256));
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
	xsp_p256_affine first, second;
	if (!xsp_point_decode(&first, p) || !xsp_point_decode(&second, q))
		return XSP_BAD_POINT;
	xsp_p256_jacobian total;
	xsp_point_from_affine(&total, &first);
	xsp_point_add(&total, &second);
	return xsp_point_encode(sum.data, &total);
}
