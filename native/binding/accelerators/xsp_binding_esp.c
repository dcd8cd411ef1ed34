/* For modules/native/esp.ts. */
#include "xs_pake_accelerators.h"
#include "xsp_binding.h"

XSP_BIND_JOB(esp_ecc_multiply, xsp_esp_ecc_job, xsp_esp_ecc_step, XSP_P256_POINT_SIZE,
             xsp_esp_ecc_start(job, XSP_IN(1), XSP_OPTIONAL(2), XSP_OPTIONAL(3), XSP_OPTIONAL(4), XSP_COUNT(5) == 1))
XSP_BIND(esp_random, xsp_esp_random(XSP_OUT(0)))
