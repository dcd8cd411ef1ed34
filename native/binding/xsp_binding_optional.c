/* The primitives of the other suites, as modules/native/ calls them. The linker drops those that no module names. */
#include "xs_pake_suites.h"
#include "xsp_binding.h"

#define BIND_CURVE(name, point_size)                                                                            \
	XSP_BIND(name##_validate, xsp_curve_validate(&xsp_##name, XSP_IN(0)))                                       \
	XSP_BIND(name##_reduce, xsp_curve_reduce(&xsp_##name, XSP_OUT(0), XSP_IN(1)))                               \
	XSP_BIND_JOB(name##_multiply, xsp_curve_job, xsp_curve_step, point_size,                                    \
	             xsp_curve_start(job, &xsp_##name, XSP_IN(1), XSP_OPTIONAL(2), XSP_OPTIONAL(3), XSP_OPTIONAL(4)))

#define BIND_MAP(name, point_size, start) XSP_BIND_JOB(name##_map, xsp_curve_job, xsp_curve_step, point_size, start)

XSP_BIND_HASH(sha384, XSP_SHA384_SIZE)
XSP_BIND_HASH(sha512, XSP_SHA512_SIZE)
XSP_BIND(cmac, xsp_cmac(XSP_OUT(0), XSP_IN(1), XSP_IN(2)))
XSP_BIND(cbc_encrypt, xsp_cbc_encrypt(XSP_OUT(0), XSP_IN(1), XSP_IN(2), XSP_IN(3)))
XSP_BIND(cbc_decrypt, xsp_cbc_decrypt(XSP_OUT(0), XSP_IN(1), XSP_IN(2), XSP_IN(3)))
XSP_BIND_AEAD(gcm)

BIND_CURVE(p384, 97)
BIND_CURVE(p521, 133)
BIND_CURVE(edwards25519, 32)
BIND_CURVE(ristretto255, 32)
XSP_BIND_JOB(x25519_multiply, xsp_curve_job, xsp_curve_step, 32, xsp_x25519_start(job, XSP_IN(1), XSP_IN(2)))

BIND_MAP(p256, 65, xsp_sswu_start(job, &xsp_p256, XSP_IN(1)))
BIND_MAP(p384, 97, xsp_sswu_start(job, &xsp_p384, XSP_IN(1)))
BIND_MAP(p521, 133, xsp_sswu_start(job, &xsp_p521, XSP_IN(1)))
BIND_MAP(ristretto255, 32, xsp_ristretto255_map_start(job, XSP_IN(1)))
BIND_MAP(x25519, 32, xsp_x25519_map_start(job, XSP_IN(1)))

XSP_BIND(p256_add, xsp_p256_add(XSP_OUT(0), XSP_IN(1), XSP_IN(2)))
XSP_BIND(p256_multiply_scalars, xsp_p256_multiply_scalars(XSP_OUT(0), XSP_IN(1), XSP_IN(2)))
XSP_BIND(p256_subtract_scalars, xsp_p256_subtract_scalars(XSP_OUT(0), XSP_IN(1), XSP_IN(2)))

XSP_BIND_JOB(ecdsa_p256_verify, xsp_ecdsa_p256_job, xsp_ecdsa_p256_step, 1,
             xsp_ecdsa_p256_start(job, XSP_IN(1), XSP_IN(2), XSP_IN(3)))
