/* The NIST curves, y^2 = x^3 - 3x + b, in Jacobian coordinates, and RFC 9380's map onto them. */
#include "xsp_curve.h"

#define X(point) (point)
#define Y(point) ((point) + f->limbs)
#define Z(point) ((point) + 2 * f->limbs)

#define POWER_BITS_PER_PART 40

static void right_side(const xsp_curve *curve, uint32_t *r, const uint32_t *x)
{
	const xsp_field *f = curve->field;
	SQR(r, x);
	for (int i = 0; i < 3; i++)
		SUB(r, r, f->one);
	MUL(r, r, x);
	ADD(r, r, curve->b);
}

uint32_t xsp_weierstrass_decode(const xsp_curve *curve, uint32_t *point, const uint8_t *bytes, uint32_t negate)
{
	const xsp_field *f = curve->field;
	fp left, right;
	const uint32_t in_range = xsp_fp_load(f, X(point), bytes + 1) & xsp_fp_load(f, Y(point), bytes + 1 + f->bytes);
	COPY(Z(point), f->one);
	xsp_fp_negate(f, Y(point), negate);
	SQR(left, Y(point));
	right_side(curve, right, X(point));
	return xsp_mask_zero(bytes[0] ^ 4u) & in_range & xsp_fp_mask_equal(f, left, right);
}

static void twice(const xsp_field *f, uint32_t *p)
{
	fp m, s, t;
	SQR(t, Z(p));
	ADD(m, X(p), t);
	SUB(t, X(p), t);
	MUL(t, m, t);
	ADD(m, t, t);
	ADD(m, m, t);
	ADD(s, Y(p), Y(p));
	MUL(Z(p), Z(p), s);
	MUL(t, s, Y(p));
	ADD(s, t, t);
	MUL(t, t, s);
	MUL(s, s, X(p));
	SQR(X(p), m);
	SUB(X(p), X(p), s);
	SUB(X(p), X(p), s);
	SUB(s, s, X(p));
	MUL(s, s, m);
	SUB(Y(p), s, t);
}

void xsp_weierstrass_times_16(const xsp_curve *curve, uint32_t *p)
{
	for (int i = 0; i < 4; i++)
		twice(curve->field, p);
}

/* sum = p + q for finite points. Returns a mask: whether they were equal, which makes the sum useless. */
static XSP_NOINLINE uint32_t add_unsafe(const xsp_field *f, uint32_t *sum, const uint32_t *p, const uint32_t *q)
{
	fp u, h, r;
	uint32_t *t = X(sum), *s = Y(sum);
	SQR(t, Z(q));
	MUL(u, X(p), t);
	MUL(t, t, Z(q));
	MUL(s, Y(p), t);
	SQR(t, Z(p));
	MUL(h, X(q), t);
	SUB(h, h, u);
	MUL(t, t, Z(p));
	MUL(r, Y(q), t);
	SUB(r, r, s);
	const uint32_t equal = xsp_fp_mask_zero(f, h) & xsp_fp_mask_zero(f, r);
	MUL(Z(sum), Z(p), Z(q));
	MUL(Z(sum), Z(sum), h);
	SQR(t, h);
	MUL(h, h, t);
	MUL(u, u, t);
	SQR(X(sum), r);
	SUB(X(sum), X(sum), h);
	SUB(X(sum), X(sum), u);
	SUB(X(sum), X(sum), u);
	SUB(u, u, X(sum));
	MUL(u, u, r);
	MUL(s, s, h);
	SUB(Y(sum), u, s);
	return equal;
}

void xsp_weierstrass_add(const xsp_curve *curve, uint32_t *p, const uint32_t *q)
{
	const xsp_field *f = curve->field;
	const unsigned words = 3 * f->limbs;
	uint32_t sum[3 * XSP_MAX_LIMBS];
	const uint32_t p_infinite = xsp_fp_mask_zero(f, Z(p)), q_infinite = xsp_fp_mask_zero(f, Z(q));
	const uint32_t equal = add_unsafe(f, sum, p, q) & ~p_infinite & ~q_infinite;
	xsp_words_move(sum, p, words, q_infinite);
	xsp_words_move(sum, q, words, p_infinite);
	twice(f, p);
	xsp_words_move(p, sum, words, ~equal);
}

/* Whether the job's power is ready, after one more part of it. */
static int powered(xsp_curve_job *job)
{
	return xsp_power_step(job->curve->field, &job->power, POWER_BITS_PER_PART);
}

static int write_point(xsp_curve_job *job, uint8_t *result, uint32_t is_identity)
{
	const xsp_field *f = job->curve->field;
	result[0] = 4;
	xsp_fp_store(f, result + 1, X(job->sum));
	xsp_fp_store(f, result + 1 + f->bytes, Y(job->sum));
	return xsp_curve_result(job, is_identity);
}

static int divide_by_z(xsp_curve_job *job, uint8_t *result)
{
	const xsp_field *f = job->curve->field;
	uint32_t *inverse = job->power.result, *p = job->sum;
	if (!powered(job))
		return 0;
	MUL(Y(p), Y(p), inverse);
	SQR(inverse, inverse);
	MUL(X(p), X(p), inverse);
	MUL(Y(p), Y(p), inverse);
	return write_point(job, result, xsp_fp_mask_zero(f, Z(p)));
}

int xsp_weierstrass_encode(xsp_curve_job *job, uint8_t *result)
{
	(void)result;
	const xsp_field *f = job->curve->field;
	xsp_power_start(f, &job->power, Z(job->sum), 2, 0);
	job->next = divide_by_z;
	return 0;
}

/* The map keeps u, Z * u^2 and g(x) in job->entry. As p is 3 modulo 4, a root of g is g * g^((p - 3) / 4). */

#define U X(job->entry)
#define ZUU Y(job->entry)
#define GX Z(job->entry)

static void start_root(xsp_curve_job *job, xsp_curve_part *next)
{
	const xsp_field *f = job->curve->field;
	right_side(job->curve, GX, X(job->sum));
	xsp_power_start(f, &job->power, GX, 3, 2);
	job->next = next;
}

static int map_y(xsp_curve_job *job, uint8_t *result)
{
	const xsp_field *f = job->curve->field;
	if (!powered(job))
		return 0;
	MUL(Y(job->sum), job->power.result, GX);
	xsp_fp_negate(f, Y(job->sum), xsp_fp_mask_odd(f, U) ^ xsp_fp_mask_odd(f, Y(job->sum)));
	return write_point(job, result, 0);
}

static int map_x(xsp_curve_job *job, uint8_t *result)
{
	(void)result;
	const xsp_field *f = job->curve->field;
	uint32_t *t = job->power.result;
	if (!powered(job))
		return 0;
	MUL(t, t, GX);
	SQR(t, t);
	MUL(ZUU, ZUU, X(job->sum));
	MOVE(X(job->sum), ZUU, ~xsp_fp_mask_equal(f, t, GX));
	start_root(job, map_y);
	return XSP_END_SLICE;
}

static int map_x1(xsp_curve_job *job, uint8_t *result)
{
	(void)result;
	const xsp_field *f = job->curve->field;
	if (!powered(job))
		return 0;
	MUL(X(job->sum), X(job->sum), job->power.result);
	start_root(job, map_x);
	return XSP_END_SLICE;
}

int xsp_sswu_start(xsp_curve_job *job, const xsp_curve *curve, xsp_input bytes)
{
	const xsp_field *f = curve->field;
	xsp_curve_begin(job, curve, NULL);
	if (bytes.size < 1 || bytes.size > 128)
		return XSP_BAD_LENGTH;
	/* With t = Z^2 u^4 + Z u^2, x1 = b (t + 1) / 3t. For t = 0, -Z stands in below the line. */
	uint32_t *t = Y(job->sum), *below = Z(job->sum);
	xsp_fp_load_wide(f, U, bytes);
	SQR(ZUU, U);
	MUL(ZUU, ZUU, curve->z);
	SQR(t, ZUU);
	ADD(t, t, ZUU);
	ADD(X(job->sum), t, f->one);
	MUL(X(job->sum), X(job->sum), curve->b);
	SUB(below, t, curve->z);
	MOVE(t, below, xsp_fp_mask_zero(f, t));
	ADD(below, t, t);
	ADD(below, below, t);
	xsp_power_start(f, &job->power, below, 2, 0);
	job->next = map_x1;
	return 0;
}
