/*
 * The xs-pake crypto kernels. They allocate nothing, know nothing of XS, and neither branch on a
 * secret nor index memory by one. Lengths are public. Buffers need no alignment.
 *
 * A function returns the number of bytes that it wrote, or a negative xsp_fault.
 * An output may overlap any input, unless its comment says otherwise.
 */
#ifndef XS_PAKE_H
#define XS_PAKE_H

#include <stddef.h>
#include <stdint.h>

/* What lies between these has C linkage, and is all that the shared library exports. */
#ifdef __cplusplus
#define XSP_BEGIN_API extern "C" {
#define XSP_END_API }
#elif defined(XSP_EXPORT)
#define XSP_BEGIN_API _Pragma("GCC visibility push(default)")
#define XSP_END_API _Pragma("GCC visibility pop")
#else
#define XSP_BEGIN_API
#define XSP_END_API
#endif

XSP_BEGIN_API

/* modules/driver/faults.ts words these, in the same order. */
enum xsp_fault {
	XSP_OUTPUT_TOO_SMALL = -1,
	XSP_BAD_POINT = -2,
	XSP_BAD_SCALAR = -3,
	XSP_INFINITY = -4,
	XSP_BAD_KEY = -5,
	XSP_BAD_NONCE = -6,
	XSP_BAD_TAG_LENGTH = -7,
	XSP_BAD_LENGTH = -8,
	XSP_NOT_AUTHENTIC = -9,
	XSP_BAD_ITERATIONS = -10,
	XSP_OVERLAP = -11,
	XSP_ENDED = -12,
	XSP_NO_MEMORY = -13,
	/* From an accelerator, which leaves the call to the next driver. */
	XSP_NOT_SUPPORTED = -14,
	/* From xs_pake_spake2p.h alone. XS never calls that, so faults.ts has no words for it. */
	XSP_OUT_OF_ORDER = -15
};

/* An accelerator's failure, with the low 16 bits of its own code. */
#define XSP_HARDWARE_FAILURE(code) (-(0x10000 | (int)((code) & 0xffff)))

typedef struct {
	const uint8_t *data;
	size_t size;
} xsp_input;

typedef struct {
	uint8_t *data;
	size_t size;
} xsp_output;

/* Zeroes memory in a way that the compiler cannot drop. */
void xsp_wipe(void *memory, size_t size);
/* Zeroes the stack that a kernel, called from the same function, has just left behind. */
void xsp_wipe_stack(void);
/* 1 if equal, else 0. The time depends on size alone. */
int xsp_equal(const uint8_t *a, const uint8_t *b, size_t size);

/* SHA-256 and what is built on it */

#define XSP_SHA256_SIZE 32

typedef struct {
	uint32_t state[8];
	uint64_t length;
	uint8_t block[64];
} xsp_sha256_context;

void xsp_sha256_start(xsp_sha256_context *context);
void xsp_sha256_update(xsp_sha256_context *context, const uint8_t *data, size_t size);
/* Wipes the context. */
void xsp_sha256_finish(xsp_sha256_context *context, uint8_t digest[XSP_SHA256_SIZE]);
int xsp_sha256(xsp_output digest, xsp_input message);

int xsp_hmac_sha256(xsp_output tag, xsp_input key, xsp_input message);
/* Fills the output, 1 to 8,160 bytes, which must not overlap info. */
int xsp_hkdf_sha256(xsp_output output, xsp_input key, xsp_input salt, xsp_input info);

#define XSP_PBKDF2_MAX_SIZE 192

typedef struct {
	xsp_sha256_context salted;
	uint32_t inner[8], outer[8], u[8], sum[8];
	uint32_t iterations, remaining, size, offset;
	uint8_t result[XSP_PBKDF2_MAX_SIZE];
} xsp_pbkdf2_sha256_job;

/*
 * A job copies its inputs when it starts. Each step does a bounded slice of work and returns 0
 * while more is left. The last step writes the output and wipes the job; so does a fault.
 * To cancel a job, xsp_wipe it.
 */
int xsp_pbkdf2_sha256_start(xsp_pbkdf2_sha256_job *job, size_t size, xsp_input password, xsp_input salt, uint32_t iterations);
int xsp_pbkdf2_sha256_step(xsp_pbkdf2_sha256_job *job, xsp_output output);

/* AES-CCM: 16, 24 or 32-byte key, 7 to 13-byte nonce, even tag of 4 to 16 bytes after the ciphertext. */

#define XSP_CCM_MAX_SIZE 0xFEFF /* of the text, and of the associated data */

int xsp_ccm_seal(xsp_output sealed, xsp_input key, xsp_input nonce, xsp_input aad, xsp_input text, size_t tag_size);
/* Zeroes what it decrypted if the tag is wrong. */
int xsp_ccm_open(xsp_output text, xsp_input key, xsp_input nonce, xsp_input aad, xsp_input sealed, size_t tag_size);

/* P-256. Scalars are 32 bytes, big-endian, taken modulo the order. Points are uncompressed SEC1. */

#define XSP_P256_SCALAR_SIZE 32
#define XSP_P256_POINT_SIZE 65
#define XSP_P256_TABLE_SIZE 576

typedef struct {
	uint32_t x[8], y[8];
} xsp_p256_affine;

typedef struct {
	uint32_t x[8], y[8], z[8];
} xsp_p256_jacobian;

typedef struct {
	xsp_p256_jacobian sum;
	xsp_p256_affine entry, plus, table[16];
	uint32_t ratios[15][8], digits[8], negate;
	uint8_t phase, position, has_minus, has_plus, has_comb;
} xsp_p256_job;

/* 0 for a point on the curve. Infinity has no encoding here. */
int xsp_p256_validate(xsp_input point);
/* Reduces a big-endian number of 1 to 128 bytes modulo the order. */
int xsp_p256_reduce(xsp_output scalar, xsp_input number);
/*
 * Starts scalar * (point - minus) + plus. A point whose data is NULL is left out; without `point`
 * the base is the generator, and `minus` is refused. A result at infinity is XSP_INFINITY.
 */
int xsp_p256_start(xsp_p256_job *job, xsp_input scalar, xsp_input point, xsp_input minus, xsp_input plus);
/* Starts a job whose result is a table for the point. It is for this build alone, and as secret as the point. */
int xsp_p256_start_table(xsp_p256_job *job, xsp_input point);
/*
 * May follow xsp_p256_start, and then cuts the work to less than half. It does nothing if the table
 * is not that of the job's point, or if the job has a `minus`.
 */
void xsp_p256_use_table(xsp_p256_job *job, xsp_input table);
int xsp_p256_step(xsp_p256_job *job, xsp_output result);
int xsp_p256_add(xsp_output sum, xsp_input p, xsp_input q);

XSP_END_API

#endif
