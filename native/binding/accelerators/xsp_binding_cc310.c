/* For modules/native/cc310.ts. */
#include "xs_pake_accelerators.h"
#include "xsp_binding.h"

XSP_BIND(cc310_sha256, xsp_cc310_sha256(XSP_OUT(0), XSP_IN(1)))
XSP_BIND(cc310_hmac_sha256, xsp_cc310_hmac_sha256(XSP_OUT(0), XSP_IN(1), XSP_IN(2)))
XSP_BIND_AEAD(cc310_ccm)
XSP_BIND(cc310_random, xsp_cc310_random(XSP_OUT(0)))
