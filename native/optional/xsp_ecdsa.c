/* ECDSA verification on P-256: FIPS 186-5, section 6.4.2. Every input is public, so branches may depend on them. */
#include "xsp_curve.h"
#include "xsp_p256.h"

#define SIZE XSP_P256_SCALAR_SIZE
/* At most two multiplications a bit. */
#define INVERSE_BITS_PER_SLICE 32
#define NO_POINT ((xsp_input){NULL, 0})

enum phase { ENDED, OUT_OF_RANGE, INVERSE, FIRST_PRODUCT, SECOND_PRODUCT };
/* What a phase gives. */
enum outcome { UNDECIDED, BAD, GOOD };

static const xsp_field *const f = &xsp_order_p256;

/* Returns whether the bytes are from 1 to n - 1. */
static int load_nonzero(u256 number, const uint8_t bytes[SIZE])
{
	const uint32_t is_below_order = xsp_fp_load(f, number, bytes);
	return is_below_order && !xsp_fp_mask_zero(f, number);
}

int xsp_ecdsa_p256_start(xsp_ecdsa_p256_job *job, xsp_input public_key, xsp_input digest, xsp_input signature)
{
	job->phase = ENDED;
	if (digest.size != SIZE || signature.size != 2 * SIZE)
		return XSP_BAD_LENGTH;
	if (xsp_p256_validate(public_key))
		return XSP_BAD_POINT;
	u256 s;
	if (!load_nonzero(job->r, signature.data) || !load_nonzero(s, signature.data + SIZE)) {
		job->phase = OUT_OF_RANGE;
		return 0;
	}
	memcpy(job->public_key, public_key.data, XSP_P256_POINT_SIZE);
	xsp_fp_load(f, job->e, digest.data);
	/* n is prime, so 1 / s is s^(n - 2). */
	xsp_power_start(f, &job->inverse, s, 2, 0);
	job->phase = INVERSE;
	return 0;
}

/* Starts (factor / s) * point + plus. Both points have been checked, so nothing is refused. */
static void start_product(xsp_ecdsa_p256_job *job, const u256 factor, xsp_input point, xsp_input plus)
{
	u256 u;
	uint8_t scalar[SIZE];
	MUL(u, factor, job->inverse.result);
	xsp_fp_store(f, scalar, u);
	xsp_p256_start(&job->product, (xsp_input){scalar, SIZE}, point, NO_POINT, plus);
}

static enum outcome advance(xsp_ecdsa_p256_job *job)
{
	if (job->phase == OUT_OF_RANGE)
		return BAD;
	if (job->phase == INVERSE) {
		if (xsp_power_step(f, &job->inverse, INVERSE_BITS_PER_SLICE)) {
			start_product(job, job->e, NO_POINT, NO_POINT);
			job->phase = FIRST_PRODUCT;
		}
		return UNDECIDED;
	}

	uint8_t point[XSP_P256_POINT_SIZE];
	const int status = xsp_p256_step(&job->product, (xsp_output){point, sizeof(point)});
	if (!status)
		return UNDECIDED;
	if (job->phase == FIRST_PRODUCT) {
		/* A digest that is 0 modulo n makes the first product infinity, which adds nothing. */
		const xsp_input first = status == XSP_INFINITY ? NO_POINT : (xsp_input){point, sizeof(point)};
		start_product(job, job->r, (xsp_input){job->public_key, XSP_P256_POINT_SIZE}, first);
		job->phase = SECOND_PRODUCT;
		return UNDECIDED;
	}
	if (status < 0)
		return BAD;
	u256 v;
	xsp_fp_load(f, v, point + 1);
	return xsp_fp_mask_equal(f, v, job->r) ? GOOD : BAD;
}

int xsp_ecdsa_p256_step(xsp_ecdsa_p256_job *job, xsp_output verdict)
{
	if (job->phase == ENDED)
		return XSP_ENDED;
	int status = XSP_OUTPUT_TOO_SMALL;
	if (verdict.size) {
		const enum outcome outcome = advance(job);
		if (outcome == UNDECIDED)
			return 0;
		verdict.data[0] = outcome == GOOD;
		status = 1;
	}
	xsp_wipe(job, sizeof(*job));
	return status;
}
