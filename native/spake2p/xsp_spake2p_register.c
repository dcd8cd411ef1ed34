/* Registration (RFC 9383, section 3.2): w0s || w1s = PBKDF2(password), w0 and w1 are those modulo the order, L = w1*P. */
#include "xsp_spake2p.h"

static XSP_NOINLINE int start(xsp_spake2p_register_job *job, enum xsp_spake2p_role role, xsp_input password, xsp_input salt,
                              uint32_t iterations)
{
	memset(job, 0, sizeof(*job));
	if (role != XSP_SPAKE2P_PROVER && role != XSP_SPAKE2P_VERIFIER)
		return XSP_NOT_SUPPORTED;
	job->size = role == XSP_SPAKE2P_PROVER ? XSP_SPAKE2P_PROVER_KEY_SIZE : XSP_SPAKE2P_VERIFIER_KEY_SIZE;
	return xsp_pbkdf2_sha256_start(&job->work.stretch, sizeof(job->stretched), password, salt, iterations);
}

/* Returns more than 0 once the prover's key is whole. For the verifier's it goes on to start L. */
static int stretch(xsp_spake2p_register_job *job)
{
	const size_t half = sizeof(job->stretched) / 2;
	uint8_t *w0 = job->key, *w1 = job->key + XSP_P256_SCALAR_SIZE;
	const int status = xsp_pbkdf2_sha256_step(&job->work.stretch, INTO(job->stretched));
	if (status <= 0)
		return status;
	xsp_p256_reduce((xsp_output){w0, XSP_P256_SCALAR_SIZE}, (xsp_input){job->stretched, half});
	xsp_p256_reduce((xsp_output){w1, XSP_P256_SCALAR_SIZE}, (xsp_input){job->stretched + half, half});
	if (job->size == XSP_SPAKE2P_PROVER_KEY_SIZE)
		return status;
	job->is_multiplying = 1;
	return xsp_p256_start(&job->work.multiply, (xsp_input){w1, XSP_P256_SCALAR_SIZE}, NOTHING, NOTHING, NOTHING);
}

static XSP_NOINLINE int step(xsp_spake2p_register_job *job, xsp_output key)
{
	if (!job->size)
		return XSP_ENDED;
	if (key.size < job->size)
		return XSP_OUTPUT_TOO_SMALL;
	const xsp_output L = {job->key + XSP_P256_SCALAR_SIZE, XSP_P256_POINT_SIZE};
	const int status = job->is_multiplying ? xsp_p256_step(&job->work.multiply, L) : stretch(job);
	if (status <= 0)
		return status;
	memcpy(key.data, job->key, job->size);
	return job->size;
}

/* The work was done in a function that is never inlined, so this wipes all the stack that it used. */
XSP_INLINE int leave(xsp_spake2p_register_job *job, int status)
{
	if (status)
		xsp_wipe(job, sizeof(*job));
	xsp_wipe_stack();
	return status;
}

int xsp_spake2p_register_start(xsp_spake2p_register_job *job, enum xsp_spake2p_role role, xsp_input password, xsp_input salt,
                               uint32_t iterations)
{
	return leave(job, start(job, role, password, salt, iterations));
}

int xsp_spake2p_register_step(xsp_spake2p_register_job *job, xsp_output key)
{
	return leave(job, step(job, key));
}
