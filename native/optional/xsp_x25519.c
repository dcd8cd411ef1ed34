/* X25519 (RFC 7748, section 5) with its names, and Elligator 2 (RFC 9380, section 6.7.1). */
#include "xsp_25519.h"

#define BITS_PER_PART 5

/* Only what xsp_curve_step asks of a curve. */
static const xsp_curve X25519 = {.point_size = 32, .parts_per_slice = 6};
static const fe A = {486662}, A24 = {121665};

/* x_2, z_2, x_3 and z_3 are in job->sum, and x_1 in job->entry. */
static void swap(uint32_t *state, uint32_t mask)
{
	for (int i = 0; i < 16; i++) {
		const uint32_t difference = (state[i] ^ state[i + 16]) & mask;
		state[i] ^= difference;
		state[i + 16] ^= difference;
	}
}

static int divide(xsp_curve_job *job, uint8_t *result)
{
	uint32_t *x_2 = job->sum, *z_2 = x_2 + 8;
	xsp_25519_invert(z_2, z_2);
	MUL(x_2, x_2, z_2);
	xsp_fp_store(f, result, x_2);
	return xsp_curve_result(job, xsp_fp_mask_zero(f, x_2));
}

static int climb(xsp_curve_job *job, uint8_t *result)
{
	(void)result;
	uint32_t *x_2 = job->sum, *z_2 = x_2 + 8, *x_3 = x_2 + 16, *z_3 = x_2 + 24;
	fe a, b, da, cb;
	for (int count = 0; count < BITS_PER_PART; count++) {
		const unsigned t = --job->position;
		const uint32_t k_t = xsp_mask((job->scalar[t / 8] >> t % 8) & 1);
		swap(job->sum, k_t);
		ADD(a, x_2, z_2);
		SUB(b, x_2, z_2);
		SUB(da, x_3, z_3);
		MUL(da, da, a);
		ADD(cb, x_3, z_3);
		MUL(cb, cb, b);
		ADD(x_3, da, cb);
		SQR(x_3, x_3);
		SUB(z_3, da, cb);
		SQR(z_3, z_3);
		MUL(z_3, z_3, job->entry);
		SQR(a, a);
		SQR(b, b);
		MUL(x_2, a, b);
		SUB(b, a, b);
		MUL(z_2, b, A24);
		ADD(z_2, z_2, a);
		MUL(z_2, z_2, b);
		swap(job->sum, k_t);
	}
	if (job->position)
		return 0;
	job->next = divide;
	return XSP_END_SLICE;
}

int xsp_x25519_start(xsp_curve_job *job, xsp_input scalar, xsp_input u)
{
	xsp_curve_begin(job, &X25519, NULL);
	if (scalar.size != 32)
		return XSP_BAD_SCALAR;
	if (u.size != 32)
		return XSP_BAD_POINT;
	memcpy(job->scalar, scalar.data, 32);
	job->scalar[0] &= 248;
	job->scalar[31] |= 64;
	xsp_25519_load(job->entry, u.data);
	COPY(job->sum + 16, job->entry);
	job->sum[0] = job->sum[24] = 1;
	job->position = 255;
	job->next = climb;
	return 0;
}

static int choose_x(xsp_curve_job *job, uint8_t *result)
{
	uint32_t *x = job->sum;
	fe other, gx, root;
	ADD(other, x, A);
	MUL(gx, other, x);
	ADD(gx, gx, f->one);
	MUL(gx, gx, x);
	xsp_fp_negate(f, other, ~0u);
	MOVE(x, other, ~xsp_25519_sqrt_ratio(root, gx, f->one));
	xsp_fp_store(f, result, x);
	return 32;
}

/* x1 = -A / (1 + 2 r^2). No r makes that divisor zero. */
static int first_x(xsp_curve_job *job, uint8_t *result)
{
	(void)result;
	uint32_t *x = job->sum;
	SQR(x, x);
	ADD(x, x, x);
	ADD(x, x, f->one);
	xsp_25519_invert(x, x);
	MUL(x, x, A);
	xsp_fp_negate(f, x, ~0u);
	job->next = choose_x;
	return XSP_END_SLICE;
}

int xsp_x25519_map_start(xsp_curve_job *job, xsp_input bytes)
{
	xsp_curve_begin(job, &X25519, NULL);
	if (bytes.size != 32)
		return XSP_BAD_LENGTH;
	xsp_25519_load(job->sum, bytes.data);
	job->next = first_x;
	return 0;
}
