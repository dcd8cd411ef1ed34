/* What a function that JavaScript calls needs, to reach a kernel. Only this folder knows XS. */
#ifndef XSP_BINDING_H
#define XSP_BINDING_H

#include "xsmc.h"

#include "xs_pake.h"

/*
 * The collector moves ordinary buffers. So a function first does all that can allocate or run
 * JavaScript, and only then takes its buffers, which does neither unless it throws.
 */
xsp_input xsp_input_at(xsMachine *the, int index);
/* data is NULL for `undefined`. */
xsp_input xsp_optional_input_at(xsMachine *the, int index);
xsp_output xsp_output_at(xsMachine *the, int index);
/* 0 for anything but a whole number from 0 to 2^32 - 1. Converts nothing, so runs no JavaScript. */
uint32_t xsp_count_at(xsMachine *the, int index);

/* Hands a kernel's status to JavaScript, and wipes the stack that the kernel used. */
void xsp_return(xsMachine *the, int status);

typedef int (*xsp_step)(void *state, xsp_output output);

/* Makes the result a job with `size` zeroed bytes of state. Without memory: NULL, and the result is the fault. */
void *xsp_new_job(xsMachine *the, size_t size, xsp_step step);
/* Follows the kernel's start. On a fault it frees the job and makes the fault the result. */
void xsp_job_started(xsMachine *the, int status);
/* The state of the job in argument 0, if it is running and was made with `step`; else NULL. */
void *xsp_job_state(xsMachine *the, xsp_step step);

#endif
