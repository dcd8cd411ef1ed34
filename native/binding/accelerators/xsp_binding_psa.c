/* For modules/native/psa.ts. */
#include "xs_pake_accelerators.h"
#include "xsp_binding.h"

#define BIND_PSA_HASH(bits)                                                 \
	XSP_BIND(psa_sha##bits, xsp_psa_hash(bits / 8, XSP_OUT(0), XSP_IN(1))) \
	XSP_BIND(psa_hmac_sha##bits, xsp_psa_hmac(bits / 8, XSP_OUT(0), XSP_IN(1), XSP_IN(2)))

BIND_PSA_HASH(256)
BIND_PSA_HASH(384)
BIND_PSA_HASH(512)
XSP_BIND(psa_cmac, xsp_psa_cmac(XSP_OUT(0), XSP_IN(1), XSP_IN(2)))
XSP_BIND_AEAD(psa_ccm)
XSP_BIND_AEAD(psa_gcm)
XSP_BIND(psa_random, xsp_psa_random(XSP_OUT(0)))
