/* The primitives of the default suite, as modules/native.ts calls them. */
#include "xsp_binding.h"

XSP_BIND_HASH(sha256, XSP_SHA256_SIZE)
XSP_BIND_AEAD(ccm)
XSP_BIND(p256_validate, xsp_p256_validate(XSP_IN(0)))
XSP_BIND(p256_reduce, xsp_p256_reduce(XSP_OUT(0), XSP_IN(1)))

static int start_multiply(xsMachine *the, xsp_p256_job *job)
{
	const int fault = xsp_p256_start(job, XSP_IN(1), XSP_OPTIONAL(2), XSP_OPTIONAL(3), XSP_OPTIONAL(4));
	xsp_p256_use_table(job, XSP_OPTIONAL(6));
	return fault;
}

XSP_BIND_JOB(p256_multiply, xsp_p256_job, xsp_p256_step, XSP_P256_POINT_SIZE, start_multiply(the, job))
XSP_BIND_JOB(p256_tabulate, xsp_p256_job, xsp_p256_step, XSP_P256_TABLE_SIZE, xsp_p256_start_table(job, XSP_IN(1)))
