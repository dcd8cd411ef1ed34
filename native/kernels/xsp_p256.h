/*
 * The layers under the P-256 functions: u256_ (plain numbers), fe_ (the field), scalar_ and point_.
 *
 * A number is eight 32-bit limbs, least significant first: one limb a register on the target chips.
 * Field elements are in Montgomery form (times 2^256) and always below p. A result may be an operand.
 * A mask is all ones or zero.
 */
#ifndef XSP_P256_H
#define XSP_P256_H

#include "xsp_carry.h"

/* Define XSP_PORTABLE to keep to C on every chip. */
#if defined(__thumb2__) && defined(__ARM_FEATURE_DSP) && defined(__ELF__) && !defined(XSP_PORTABLE)
#define XSP_P256_ASSEMBLY 1
#else
#define XSP_P256_ASSEMBLY 0
#endif

typedef uint32_t u256[8];

/* These return the carry or the borrow, 0 or 1. */
uint32_t xsp_u256_add(u256 r, const u256 a, const u256 b);
uint32_t xsp_u256_sub(u256 r, const u256 a, const u256 b);
/* r = a where the mask is set. */
void xsp_u256_move(u256 r, const u256 a, uint32_t mask);
uint32_t xsp_u256_mask_zero(const u256 a);
void xsp_u256_load(u256 r, const uint8_t bytes[32]);
void xsp_u256_store(uint8_t bytes[32], const u256 a);

extern const u256 xsp_fe_prime, xsp_fe_one;

void xsp_fe_mul(u256 r, const u256 a, const u256 b);
void xsp_fe_sqr(u256 r, const u256 a);
void xsp_fe_add(u256 r, const u256 a, const u256 b);
void xsp_fe_sub(u256 r, const u256 a, const u256 b);
void xsp_fe_half(u256 r, const u256 a);
/* r = one coordinate of point `index` in a table, reading every entry. `first` is that coordinate of point 0. */
void xsp_fe_select(u256 r, const uint32_t *first, uint32_t count, uint32_t index);

/*
 * Writes k, or n - k if k is even, as the sum of +2^i where bit i of digits is set and -2^i where it
 * is clear. Bit 255 is always set. Returns a mask: whether the product has to be negated.
 */
uint32_t xsp_scalar_recode(u256 digits, const uint8_t scalar[XSP_P256_SCALAR_SIZE]);

/* Points in Jacobian coordinates: (x / z^2, y / z^3), and infinity where z is 0. */

/* Returns a mask: whether the bytes are a point on the curve. */
uint32_t xsp_point_decode(xsp_p256_affine *r, const uint8_t bytes[XSP_P256_POINT_SIZE]);
/* p is finite. */
void xsp_point_encode(uint8_t bytes[XSP_P256_POINT_SIZE], const xsp_p256_jacobian *p);
void xsp_point_from_affine(xsp_p256_jacobian *r, const xsp_p256_affine *p);
/* Negates y where the mask is set. */
void xsp_point_negate(u256 y, uint32_t mask);
/* Right for every point: the curve has none of order 2, and z = 0 stays 0. */
void xsp_point_double(xsp_p256_jacobian *p);
/* r = p where the mask is set. */
void xsp_point_move(xsp_p256_jacobian *r, const xsp_p256_jacobian *p, uint32_t mask);
/* p += q, for a finite p. Returns a mask: whether p was q, which makes the result useless. */
uint32_t xsp_point_add_unsafe(xsp_p256_jacobian *p, const xsp_p256_affine *q);
/* p += q for every p: equal, opposite or infinite. */
void xsp_point_add(xsp_p256_jacobian *p, const xsp_p256_affine *q);

/*
 * The generator's comb. Bit (tooth * COMB_BLOCKS + block) * COMB_COLUMNS + column of a scalar counts
 * as +1 or -1. Entry i of a block is the sum for its teeth in column 0, the top one +1 and the others
 * by the bits of i. tools/generate/p256-table.ts writes it.
 */
#define COMB_TEETH 4
#define COMB_BLOCKS 16
#define COMB_COLUMNS 4
#define COMB_ENTRIES (1 << (COMB_TEETH - 1))
extern const xsp_p256_affine xsp_p256_comb[COMB_BLOCKS][COMB_ENTRIES];

#endif
