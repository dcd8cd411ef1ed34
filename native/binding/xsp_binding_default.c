/* The primitives of the default suite, as modules/driver/native.ts calls them. */
#include "xsp_binding.h"

#define IN(index) xsp_input_at(the, index)
#define OPTIONAL(index) xsp_optional_input_at(the, index)
#define OUT(index) xsp_output_at(the, index)
#define COUNT(index) xsp_count_at(the, index)

void xsp_xs_sha256(xsMachine *the)
{
	xsp_return(the, xsp_sha256(OUT(0), IN(1)));
}

static int sha256_step(void *context, xsp_output digest)
{
	if (digest.size < XSP_SHA256_SIZE)
		return XSP_OUTPUT_TOO_SMALL;
	xsp_sha256_finish(context, digest.data);
	return XSP_SHA256_SIZE;
}

/* A running hash is a job whose one step finishes it. */
void xsp_xs_sha256_start(xsMachine *the)
{
	xsp_sha256_context *context = xsp_new_job(the, sizeof(*context), sha256_step);
	if (context)
		xsp_sha256_start(context);
}

void xsp_xs_sha256_update(xsMachine *the)
{
	xsp_sha256_context *context = xsp_job_state(the, sha256_step);
	xsp_input data = IN(1);
	if (context)
		xsp_sha256_update(context, data.data, data.size);
	xsp_return(the, context ? 0 : XSP_ENDED);
}

void xsp_xs_hmac_sha256(xsMachine *the)
{
	xsp_return(the, xsp_hmac_sha256(OUT(0), IN(1), IN(2)));
}

void xsp_xs_hkdf_sha256(xsMachine *the)
{
	xsp_return(the, xsp_hkdf_sha256(OUT(0), IN(1), IN(2), IN(3)));
}

static int pbkdf2_step(void *job, xsp_output output)
{
	return xsp_pbkdf2_step(job, output);
}

void xsp_xs_pbkdf2_sha256(xsMachine *the)
{
	xsp_pbkdf2_job *job = xsp_new_job(the, sizeof(*job), pbkdf2_step);
	if (job)
		xsp_job_started(the, xsp_pbkdf2_start(job, OUT(0).size, IN(1), IN(2), COUNT(3)));
}

void xsp_xs_ccm_seal(xsMachine *the)
{
	xsp_return(the, xsp_ccm_seal(OUT(0), IN(1), IN(2), IN(3), IN(4), COUNT(5)));
}

void xsp_xs_ccm_open(xsMachine *the)
{
	xsp_return(the, xsp_ccm_open(OUT(0), IN(1), IN(2), IN(3), IN(4), COUNT(5)));
}

void xsp_xs_p256_validate(xsMachine *the)
{
	xsp_return(the, xsp_p256_validate(IN(0)));
}

void xsp_xs_p256_reduce(xsMachine *the)
{
	xsp_return(the, xsp_p256_reduce(OUT(0), IN(1)));
}

static int p256_step(void *job, xsp_output result)
{
	return xsp_p256_step(job, result);
}

void xsp_xs_p256_multiply(xsMachine *the)
{
	xsp_p256_job *job = xsp_new_job(the, sizeof(*job), p256_step);
	if (!job)
		return;
	if (OUT(0).size < XSP_P256_POINT_SIZE)
		xsp_job_started(the, XSP_OUTPUT_TOO_SMALL);
	else
		xsp_job_started(the, xsp_p256_start(job, IN(1), OPTIONAL(2), OPTIONAL(3), OPTIONAL(4)));
}
