/* The kernels that the default suite does without. The rules at the top of xs_pake.h hold here too. */
#ifndef XS_PAKE_SUITES_H
#define XS_PAKE_SUITES_H

#include "xs_pake.h"

XSP_BEGIN_API

/* SHA-384 and SHA-512, with the functions that xs_pake.h has for SHA-256 */

#define XSP_SHA384_SIZE 48
#define XSP_SHA512_SIZE 64

typedef struct {
	uint64_t state[8], length;
	uint8_t block[128];
} xsp_sha512_context, xsp_sha384_context;

typedef struct {
	xsp_sha512_context salted;
	uint64_t inner[8], outer[8], u[8], sum[8];
	uint32_t iterations, remaining, size, offset;
	uint8_t result[XSP_PBKDF2_MAX_SIZE];
} xsp_pbkdf2_sha512_job, xsp_pbkdf2_sha384_job;

#define XSP_DECLARE_HASH(name)                                                                           \
	void xsp_##name##_start(xsp_sha512_context *context);                                                \
	void xsp_##name##_finish(xsp_sha512_context *context, uint8_t *digest);                              \
	int xsp_##name(xsp_output digest, xsp_input message);                                                \
	int xsp_hmac_##name(xsp_output tag, xsp_input key, xsp_input message);                               \
	int xsp_hkdf_##name(xsp_output output, xsp_input key, xsp_input salt, xsp_input info);               \
	int xsp_pbkdf2_##name##_start(xsp_pbkdf2_sha512_job *job, size_t size, xsp_input password, xsp_input salt, \
	                              uint32_t iterations);                                                  \
	int xsp_pbkdf2_##name##_step(xsp_pbkdf2_sha512_job *job, xsp_output output);
XSP_DECLARE_HASH(sha384)
XSP_DECLARE_HASH(sha512)
void xsp_sha512_update(xsp_sha512_context *context, const uint8_t *data, size_t size);
#define xsp_sha384_update xsp_sha512_update

/* AES-CBC on whole blocks. It authenticates nothing, and is here for libexchanger alone. */

int xsp_cbc_encrypt(xsp_output output, xsp_input key, xsp_input iv, xsp_input data);
int xsp_cbc_decrypt(xsp_output output, xsp_input key, xsp_input iv, xsp_input data);

/* AES-CMAC, and AES-GCM with a nonce of 8 to 256 bytes and a tag of 4, 8 or 12 to 16. Sizes are limited as for CCM. */

int xsp_cmac(xsp_output tag, xsp_input key, xsp_input message);
int xsp_gcm_seal(xsp_output sealed, xsp_input key, xsp_input nonce, xsp_input aad, xsp_input text, size_t tag_size);
int xsp_gcm_open(xsp_output text, xsp_input key, xsp_input nonce, xsp_input aad, xsp_input sealed, size_t tag_size);

/*
 * Curves, with the functions that xs_pake.h has for P-256. On the NIST curves scalars are big-endian and
 * points uncompressed. On the others both are 32 bytes, little-endian. A scalar is used as it is, which
 * matters on edwards25519, where a point may have a part of small order.
 */

#define XSP_MAX_LIMBS 17
#define XSP_MAX_POINT_SIZE 133

typedef struct xsp_curve xsp_curve;
/* xsp_p256 is here for its map. It multiplies faster through xs_pake.h. */
extern const xsp_curve xsp_p256, xsp_p384, xsp_p521, xsp_edwards25519, xsp_ristretto255;

typedef struct {
	uint32_t result[XSP_MAX_LIMBS], base[XSP_MAX_LIMBS], base_255[XSP_MAX_LIMBS], exponent[XSP_MAX_LIMBS];
	int bit, last_bit;
} xsp_power;

typedef struct xsp_curve_job {
	const xsp_curve *curve;
	int (*next)(struct xsp_curve_job *job, uint8_t *result);
	xsp_power power;
	uint32_t sum[3 * XSP_MAX_LIMBS], entry[3 * XSP_MAX_LIMBS], table[16 * 3 * XSP_MAX_LIMBS];
	uint8_t scalar[4 * XSP_MAX_LIMBS], minus[XSP_MAX_POINT_SIZE], plus[XSP_MAX_POINT_SIZE], has_minus, has_plus;
	unsigned position;
} xsp_curve_job;

int xsp_curve_validate(const xsp_curve *curve, xsp_input point);
int xsp_curve_reduce(const xsp_curve *curve, xsp_output scalar, xsp_input number);
/* A bad `minus` or `plus` may be found only by a step. */
int xsp_curve_start(xsp_curve_job *job, const xsp_curve *curve, xsp_input scalar, xsp_input point, xsp_input minus,
                    xsp_input plus);
/* RFC 7748. A result of zeros is XSP_INFINITY. */
int xsp_x25519_start(xsp_curve_job *job, xsp_input scalar, xsp_input u);
/* RFC 9380's simplified SWU map, from 1 to 128 big-endian bytes taken modulo the field's prime. */
int xsp_sswu_start(xsp_curve_job *job, const xsp_curve *curve, xsp_input bytes);
/* RFC 9496's element derivation, from 64 bytes. */
int xsp_ristretto255_map_start(xsp_curve_job *job, xsp_input bytes);
/* Elligator 2, from 32 bytes whose top bit is ignored. */
int xsp_x25519_map_start(xsp_curve_job *job, xsp_input bytes);
/* Steps any of these. */
int xsp_curve_step(xsp_curve_job *job, xsp_output result);

/* Scalars of P-256, for J-PAKE */

int xsp_p256_multiply_scalars(xsp_output product, xsp_input a, xsp_input b);
int xsp_p256_subtract_scalars(xsp_output difference, xsp_input a, xsp_input b);

/* ECDSA on P-256, for signed firmware. It only verifies, and its time depends on its inputs. */

typedef struct {
	xsp_p256_job product;
	xsp_power inverse;
	uint32_t e[8], r[8];
	uint8_t public_key[XSP_P256_POINT_SIZE], phase;
} xsp_ecdsa_p256_job;

/* The digest has 32 bytes. The signature is r and then s, of 32 bytes each. */
int xsp_ecdsa_p256_start(xsp_ecdsa_p256_job *job, xsp_input public_key, xsp_input digest, xsp_input signature);
/* The last step returns 1 whatever the verdict, which is the byte that it writes: 1 for a good signature, else 0. */
int xsp_ecdsa_p256_step(xsp_ecdsa_p256_job *job, xsp_output verdict);

XSP_END_API

#endif
