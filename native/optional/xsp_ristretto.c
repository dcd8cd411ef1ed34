/* ristretto255 (RFC 9496, section 4.3), with its names. The group law is that of edwards25519. */
#include "xsp_25519.h"

uint32_t xsp_ristretto_decode(const xsp_curve *curve, uint32_t *p, const uint8_t *bytes, uint32_t negate)
{
	(void)curve;
	fe s, u1, u2, v, t, invsqrt;
	uint32_t valid = xsp_fp_load(f, s, bytes);
	valid &= ~NEGATIVE(s) & ~xsp_fp_mask_zero(f, s);
	SQR(t, s);
	SUB(u1, f->one, t);
	ADD(u2, f->one, t);
	SQR(v, u1);
	MUL(v, v, xsp_25519_d);
	SQR(t, u2);
	ADD(v, v, t);
	xsp_fp_negate(f, v, ~0u);
	MUL(t, t, v);
	valid &= xsp_25519_sqrt_ratio(invsqrt, f->one, t);

	MUL(t, invsqrt, u2);
	ADD(s, s, s);
	MUL(X(p), s, t);
	ABSOLUTE(X(p));
	MUL(t, t, invsqrt);
	MUL(t, t, v);
	MUL(Y(p), u1, t);
	COPY(Z(p), f->one);
	MUL(T(p), X(p), Y(p));
	valid &= ~NEGATIVE(T(p)) & ~xsp_fp_mask_zero(f, Y(p));
	xsp_fp_negate(f, X(p), negate);
	xsp_fp_negate(f, T(p), negate);
	return valid;
}

int xsp_ristretto_encode(xsp_curve_job *job, uint8_t *result)
{
	uint32_t *p = job->sum;
	fe den1, den2, z_inv, t, invsqrt;
	ADD(den1, Z(p), Y(p));
	SUB(t, Z(p), Y(p));
	MUL(den1, den1, t);
	MUL(den2, X(p), Y(p));
	SQR(t, den2);
	MUL(t, t, den1);
	xsp_25519_sqrt_ratio(invsqrt, f->one, t);
	MUL(den1, den1, invsqrt);
	MUL(den2, den2, invsqrt);
	MUL(z_inv, den1, den2);
	MUL(z_inv, z_inv, T(p));

	MUL(t, T(p), z_inv);
	const uint32_t rotate = NEGATIVE(t);
	MUL(t, X(p), xsp_25519_sqrt_m1);
	MUL(T(p), Y(p), xsp_25519_sqrt_m1);
	MOVE(X(p), T(p), rotate);
	MOVE(Y(p), t, rotate);
	MUL(den1, den1, xsp_25519_invsqrt_a_minus_d);
	MOVE(den2, den1, rotate);
	MUL(t, X(p), z_inv);
	xsp_fp_negate(f, Y(p), NEGATIVE(t));
	SUB(t, Z(p), Y(p));
	MUL(t, t, den2);
	ABSOLUTE(t);
	xsp_fp_store(f, result, t);
	return xsp_curve_result(job, xsp_fp_mask_zero(f, t));
}

static void map(uint32_t *p, const uint8_t bytes[32])
{
	fe t, r, u, v, s, c;
	xsp_25519_load(t, bytes);
	SQR(r, t);
	MUL(r, r, xsp_25519_sqrt_m1);
	SQR(u, xsp_25519_d);
	SUB(u, f->one, u);
	ADD(c, r, f->one);
	MUL(u, u, c);
	MUL(v, r, xsp_25519_d);
	ADD(v, v, f->one);
	xsp_fp_negate(f, v, ~0u);
	ADD(c, r, xsp_25519_d);
	MUL(v, v, c);
	const uint32_t was_square = xsp_25519_sqrt_ratio(s, u, v);
	MUL(t, t, s);
	xsp_fp_negate(f, t, ~NEGATIVE(t));
	MOVE(s, t, ~was_square);
	COPY(c, f->one);
	xsp_fp_negate(f, c, ~0u);
	MOVE(c, r, ~was_square);

	uint32_t *w0 = t, *w1 = c, *w2 = r, *w3 = u;
	SUB(r, r, f->one);
	MUL(w1, c, r);
	SUB(u, xsp_25519_d, f->one);
	SQR(u, u);
	MUL(w1, w1, u);
	SUB(w1, w1, v);
	MUL(w1, w1, xsp_25519_sqrt_ad_minus_one);
	MUL(w0, s, v);
	ADD(w0, w0, w0);
	SQR(s, s);
	SUB(w2, f->one, s);
	ADD(w3, f->one, s);
	MUL(X(p), w0, w3);
	MUL(Y(p), w2, w1);
	MUL(Z(p), w1, w3);
	MUL(T(p), w0, w2);
}

static int map_half(xsp_curve_job *job, uint8_t *result)
{
	(void)result;
	if (!job->position++) {
		map(job->sum, job->scalar);
		return XSP_END_SLICE;
	}
	map(job->entry, job->scalar + 32);
	xsp_edwards_add(job->curve, job->sum, job->entry);
	job->next = xsp_ristretto_encode;
	return XSP_END_SLICE;
}

int xsp_ristretto255_map_start(xsp_curve_job *job, xsp_input bytes)
{
	xsp_curve_begin(job, &xsp_ristretto255, NULL);
	if (bytes.size != 64)
		return XSP_BAD_LENGTH;
	memcpy(job->scalar, bytes.data, 64);
	job->next = map_half;
	return 0;
}
