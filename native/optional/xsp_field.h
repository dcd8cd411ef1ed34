/* Arithmetic modulo any odd prime. Limbs, masks and aliasing are as in xsp_p256.h. */
#ifndef XSP_FIELD_H
#define XSP_FIELD_H

#include "xs_pake_suites.h"
#include "xsp_carry.h"

typedef uint32_t fp[XSP_MAX_LIMBS];

/* Elements are below the prime, and times R: 2^(32 * limbs) for a Montgomery product, 1 for xsp_fp_mul_25519. */
typedef struct xsp_field {
	unsigned limbs, bytes, big_endian;
	/* -1 / prime modulo 2^32 */
	uint32_t inverse;
	/* The prime, R and R^2. */
	const uint32_t *prime, *one, *rr;
	/* a may be any number of `limbs` limbs. */
	void (*mul)(const struct xsp_field *f, uint32_t *r, const uint32_t *a, const uint32_t *b);
} xsp_field;

typedef void xsp_fp_operation(const xsp_field *f, uint32_t *r, const uint32_t *a, const uint32_t *b);
xsp_fp_operation xsp_fp_mul_8, xsp_fp_mul_12, xsp_fp_mul_17, xsp_fp_mul_521, xsp_fp_mul_25519, xsp_fp_add, xsp_fp_sub;

void xsp_words_move(uint32_t *r, const uint32_t *a, unsigned count, uint32_t mask);
uint32_t xsp_fp_mask_zero(const xsp_field *f, const uint32_t *a);
uint32_t xsp_fp_mask_equal(const xsp_field *f, const uint32_t *a, const uint32_t *b);
/* Whether the element's plain value is odd. */
uint32_t xsp_fp_mask_odd(const xsp_field *f, const uint32_t *a);
void xsp_fp_negate(const xsp_field *f, uint32_t *a, uint32_t mask);
/* Reads f->bytes, modulo the prime. Returns a mask: whether they were below it. */
uint32_t xsp_fp_load(const xsp_field *f, uint32_t *r, const uint8_t *bytes);
/* Reads any number of bytes, modulo the prime. For Montgomery fields only. */
void xsp_fp_load_wide(const xsp_field *f, uint32_t *r, xsp_input number);
void xsp_fp_store(const xsp_field *f, uint8_t *bytes, const uint32_t *a);

/* Starts base^((prime - less) / 2^shift). The exponent is public. */
void xsp_power_start(const xsp_field *f, xsp_power *power, const uint32_t *base, uint32_t less, int shift);
/* Goes on for about so many bits. Returns whether power->result is ready. */
int xsp_power_step(const xsp_field *f, xsp_power *power, int bits);

/* A function with `f` in scope reads like its formula with these. */
#define MUL(r, a, b) f->mul(f, r, a, b)
#define SQR(r, a) f->mul(f, r, a, a)
#define ADD(r, a, b) xsp_fp_add(f, r, a, b)
#define SUB(r, a, b) xsp_fp_sub(f, r, a, b)
#define COPY(r, a) memmove(r, a, 4 * f->limbs)
#define MOVE(r, a, mask) xsp_words_move(r, a, f->limbs, mask)

#endif
