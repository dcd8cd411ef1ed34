/* What a function that JavaScript calls needs, to reach a kernel. Only this folder knows XS. */
#ifndef XSP_BINDING_H
#define XSP_BINDING_H

#include "xsmc.h"

#include "xs_pake.h"

/* Throws if there is none: a release build of XS does not check xsArg's index. */
xsSlot *xsp_argument(xsMachine *the, int index);

/*
 * The collector moves ordinary buffers. So a function first does all that can allocate or run
 * JavaScript, and only then takes its buffers, which does neither unless it throws.
 */
xsp_output xsp_buffer_at(xsMachine *the, int index, int writable);
xsp_input xsp_input_at(xsMachine *the, int index);
/* data is NULL for `undefined`. */
xsp_input xsp_optional_input_at(xsMachine *the, int index);
xsp_output xsp_output_at(xsMachine *the, int index);
/* 0 for anything but a whole number from 0 to 2^32 - 1. Converts nothing, so runs no JavaScript. */
uint32_t xsp_count_at(xsMachine *the, int index);

/* Whether the output, in argument 0, has so many bytes. */
int xsp_has_room(xsMachine *the, size_t size);

/* Hands a kernel's status to JavaScript, and wipes the stack that the kernel used. */
void xsp_return(xsMachine *the, int status);

typedef int (*xsp_step)(void *state, xsp_output output);

/* Makes the result a job with `size` zeroed bytes of state. Without memory: NULL, and the result is the fault. */
void *xsp_new_job(xsMachine *the, size_t size, xsp_step step);
/* Follows the kernel's start. On a fault it frees the job and makes the fault the result. */
void xsp_job_started(xsMachine *the, int status);
/* The state of the job in argument 0, if it is running and was made with `step`; else NULL. */
void *xsp_job_state(xsMachine *the, xsp_step step);

#define XSP_IN(index) xsp_input_at(the, index)
#define XSP_OPTIONAL(index) xsp_optional_input_at(the, index)
#define XSP_OUT(index) xsp_output_at(the, index)
#define XSP_COUNT(index) xsp_count_at(the, index)

/* Defines xsp_xs_NAME, which returns the status of a kernel's call. */
#define XSP_BIND(name, call)             \
	void xsp_xs_##name(xsMachine *the) \
	{                                    \
		xsp_return(the, call);           \
	}

/* Defines xsp_xs_NAME, which starts `job` for an output, in argument 0, of at least so many bytes. */
#define XSP_BIND_JOB(name, type, step, output_size, start)                                          \
	static int step_##name(void *job, xsp_output output)                                            \
	{                                                                                               \
		return step(job, output);                                                                   \
	}                                                                                               \
	void xsp_xs_##name(xsMachine *the)                                                              \
	{                                                                                               \
		type *job = xsp_new_job(the, sizeof(*job), step_##name);                                    \
		if (job)                                                                                    \
			xsp_job_started(the, xsp_has_room(the, output_size) ? (start) : XSP_OUTPUT_TOO_SMALL);  \
	}

#define XSP_BIND_AEAD(name)                                                                                         \
	XSP_BIND(name##_seal, xsp_##name##_seal(XSP_OUT(0), XSP_IN(1), XSP_IN(2), XSP_IN(3), XSP_IN(4), XSP_COUNT(5))) \
	XSP_BIND(name##_open, xsp_##name##_open(XSP_OUT(0), XSP_IN(1), XSP_IN(2), XSP_IN(3), XSP_IN(4), XSP_COUNT(5)))

/* A hash with its HMAC, HKDF and PBKDF2. A running hash is a job whose one step finishes it. */
#define XSP_BIND_HASH(name, digest_size)                                                       \
	static int finish_##name(void *context, xsp_output digest)                                 \
	{                                                                                          \
		if (digest.size < (digest_size))                                                       \
			return XSP_OUTPUT_TOO_SMALL;                                                       \
		xsp_##name##_finish(context, digest.data);                                             \
		return digest_size;                                                                    \
	}                                                                                          \
	void xsp_xs_##name##_start(xsMachine *the)                                                 \
	{                                                                                          \
		xsp_##name##_context *context = xsp_new_job(the, sizeof(*context), finish_##name);     \
		if (context)                                                                           \
			xsp_##name##_start(context);                                                       \
	}                                                                                          \
	void xsp_xs_##name##_update(xsMachine *the)                                                \
	{                                                                                          \
		xsp_##name##_context *context = xsp_job_state(the, finish_##name);                     \
		xsp_input data = XSP_IN(1);                                                            \
		if (context)                                                                           \
			xsp_##name##_update(context, data.data, data.size);                                \
		xsp_return(the, context ? 0 : XSP_ENDED);                                              \
	}                                                                                          \
	XSP_BIND(name, xsp_##name(XSP_OUT(0), XSP_IN(1)))                                          \
	XSP_BIND(hmac_##name, xsp_hmac_##name(XSP_OUT(0), XSP_IN(1), XSP_IN(2)))                   \
	XSP_BIND(hkdf_##name, xsp_hkdf_##name(XSP_OUT(0), XSP_IN(1), XSP_IN(2), XSP_IN(3)))        \
	XSP_BIND_JOB(pbkdf2_##name, xsp_pbkdf2_##name##_job, xsp_pbkdf2_##name##_step, 0,           \
	             xsp_pbkdf2_##name##_start(job, XSP_OUT(0).size, XSP_IN(1), XSP_IN(2), XSP_COUNT(3)))

#endif
