/* edwards25519 (RFC 8032) in extended coordinates, and the roots and inverses that its relatives share. */
#include "xsp_25519.h"

static void power(uint32_t *r, const uint32_t *a, uint32_t less, int shift)
{
	xsp_power state;
	xsp_power_start(f, &state, a, less, shift);
	xsp_power_step(f, &state, 256);
	COPY(r, state.result);
}

void xsp_25519_invert(fe r, const fe a)
{
	power(r, a, 2, 0);
}

uint32_t xsp_25519_sqrt_ratio(fe r, const fe u, const fe v)
{
	fe check, t;
	SQR(t, v);
	MUL(r, t, v);
	MUL(r, r, u);
	SQR(t, t);
	MUL(t, t, r);
	power(t, t, 5, 3);
	MUL(r, r, t);
	SQR(check, r);
	MUL(check, check, v);

	const uint32_t correct = xsp_fp_mask_equal(f, check, u);
	xsp_fp_negate(f, check, ~0u);
	const uint32_t flipped = xsp_fp_mask_equal(f, check, u);
	MUL(t, u, xsp_25519_sqrt_m1);
	const uint32_t flipped_i = xsp_fp_mask_equal(f, check, t);
	MUL(t, r, xsp_25519_sqrt_m1);
	MOVE(r, t, flipped | flipped_i);
	ABSOLUTE(r);
	return correct | flipped;
}

uint32_t xsp_25519_load(fe r, const uint8_t bytes[32])
{
	uint8_t cleared[32];
	memcpy(cleared, bytes, sizeof(cleared));
	cleared[31] &= 0x7f;
	return xsp_fp_load(f, r, cleared);
}

uint32_t xsp_edwards_decode(const xsp_curve *curve, uint32_t *p, const uint8_t *bytes, uint32_t negate)
{
	(void)curve;
	fe u, v;
	const uint32_t canonical = xsp_25519_load(Y(p), bytes), odd = xsp_mask(bytes[31] >> 7);
	SQR(u, Y(p));
	MUL(v, u, xsp_25519_d);
	SUB(u, u, f->one);
	ADD(v, v, f->one);
	const uint32_t on_curve = xsp_25519_sqrt_ratio(X(p), u, v);
	xsp_fp_negate(f, X(p), odd ^ negate);
	COPY(Z(p), f->one);
	MUL(T(p), X(p), Y(p));
	return canonical & on_curve & ~(xsp_fp_mask_zero(f, X(p)) & (odd | xsp_fp_mask_equal(f, Y(p), f->one)));
}

int xsp_edwards_encode(xsp_curve_job *job, uint8_t *result)
{
	uint32_t *p = job->sum;
	xsp_25519_invert(Z(p), Z(p));
	MUL(X(p), X(p), Z(p));
	MUL(Y(p), Y(p), Z(p));
	xsp_fp_store(f, result, Y(p));
	result[31] |= (uint8_t)(X(p)[0] << 7);
	return xsp_curve_result(job, xsp_fp_mask_equal(f, Y(p), f->one));
}

void xsp_edwards_add(const xsp_curve *curve, uint32_t *p, const uint32_t *q)
{
	(void)curve;
	fe a, b, c, d;
	SUB(a, Y(p), X(p));
	SUB(c, Y(q), X(q));
	MUL(a, a, c);
	ADD(b, Y(p), X(p));
	ADD(c, Y(q), X(q));
	MUL(b, b, c);
	MUL(c, T(p), T(q));
	MUL(c, c, xsp_25519_d);
	MUL(d, Z(p), Z(q));
	SUB(T(p), b, a);
	ADD(b, b, a);
	SUB(a, d, c);
	ADD(d, d, c);
	ADD(a, a, a);
	ADD(d, d, d);
	MUL(X(p), T(p), a);
	MUL(Y(p), d, b);
	MUL(Z(p), a, d);
	MUL(T(p), T(p), b);
}

/* Doubling reads no T, so only the last one writes it. */
void xsp_edwards_times_16(const xsp_curve *curve, uint32_t *p)
{
	(void)curve;
	fe e, g, h, c;
	for (int i = 0; i < 4; i++) {
		ADD(e, X(p), Y(p));
		SQR(e, e);
		SQR(X(p), X(p));
		SQR(Y(p), Y(p));
		SQR(c, Z(p));
		ADD(h, X(p), Y(p));
		SUB(e, h, e);
		SUB(g, X(p), Y(p));
		ADD(c, c, c);
		ADD(c, c, g);
		MUL(X(p), e, c);
		MUL(Y(p), g, h);
		MUL(Z(p), c, g);
	}
	MUL(T(p), e, h);
}
