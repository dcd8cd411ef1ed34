/* SRP's arithmetic, as modules/native/srp.ts calls it. */
#include "xs_pake_srp.h"
#include "xsp_binding.h"

XSP_BIND_JOB(srp_power, xsp_srp_job, xsp_srp_step, XSP_SRP_SIZE, xsp_srp_start(job, XSP_IN(1), XSP_IN(2), XSP_OPTIONAL(3)))
