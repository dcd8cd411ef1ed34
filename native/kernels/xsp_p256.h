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

typedef uint32_t u256[8];

/* These return the carry or the borrow, 0 or 1. */
uint32_t xsp_u256_add(u256 r, const u256 a, const u256 b);
uint32_t xsp_u256_sub(u256 r, const u256 a, const u256 b);
/* r = a where the mask is set. */
void xsp_u256_move(u256 r, const u256 a, uint32_t mask);
uint32_t xsp_u256_mask_zero(const u256 a);
void xsp_u256_load(u256 r, const uint8_t bytes[32]);
void xsp_u256_store(uint8_t bytes[32], const u256 a);

/* rr is 2^512 mod p: a product with it takes a number into Montgomery form. */
extern const u256 xsp_fe_prime, xsp_fe_one, xsp_fe_rr;

/* a may be any number. */
void xsp_fe_mul(u256 r, const u256 a, const u256 b);
void xsp_fe_sqr(u256 r, const u256 a);
void xsp_fe_add(u256 r, const u256 a, const u256 b);
void xsp_fe_sub(u256 r, const u256 a, const u256 b);
void xsp_fe_half(u256 r, const u256 a);
/* Negates a where the mask is set. */
void xsp_fe_negate(u256 a, uint32_t mask);
/* The inverse of 0 is 0. */
void xsp_fe_invert(u256 r, const u256 a);
/* r = one coordinate of point `index` in a table, reading every entry. `first` is that coordinate of point 0. */
void xsp_fe_select(u256 r, const uint32_t *first, uint32_t count, uint32_t index);

/*
 * Writes k, or n - k if k is even, as the sum of +2^i where bit i of digits is set and -2^i where it
 * is clear. Bit 255 is always set. Returns a mask: whether the product has to be negated.
 */
uint32_t xsp_scalar_recode(u256 digits, const uint8_t scalar[XSP_P256_SCALAR_SIZE]);

/* Points in Jacobian coordinates: (x / z^2, y / z^3), and infinity where z is 0. */

/* Returns whether the bytes are a point on the curve, which is no secret. */
int xsp_point_decode(xsp_p256_affine *r, xsp_input bytes);
/* Returns the size, or XSP_INFINITY. */
int xsp_point_encode(uint8_t bytes[XSP_P256_POINT_SIZE], const xsp_p256_jacobian *p);
/* Gives (x, y) the z that is `factor` times its own. */
void xsp_point_rescale(u256 x, u256 y, const u256 factor);
void xsp_point_from_affine(xsp_p256_jacobian *r, const xsp_p256_affine *p);
/* Right for every point: the curve has none of order 2, and z = 0 stays 0. */
void xsp_point_double(xsp_p256_jacobian *p);
/* r = p where the mask is set. */
void xsp_point_move(xsp_p256_jacobian *r, const xsp_p256_jacobian *p, uint32_t mask);
/* p += q, for a finite p. Returns a mask: whether p was q, which makes the result useless. */
uint32_t xsp_point_add_unsafe(xsp_p256_jacobian *p, const xsp_p256_affine *q);
/* p += q for every p: equal, opposite or infinite. */
void xsp_point_add(xsp_p256_jacobian *p, const xsp_p256_affine *q);

/*
 * A comb of so many blocks has COMB_STRIDE / blocks columns. Bit tooth * COMB_STRIDE + block * columns
 * + column of a scalar counts as +1 or -1. Entry i of a block is the sum for its teeth in column 0, the
 * top one +1 and the others by the bits of i. tools/generate/p256-table.ts writes the generator's.
 */
#define COMB_TEETH 4
#define COMB_STRIDE 64
#define COMB_ENTRIES (1 << (COMB_TEETH - 1))
#define GENERATOR_BLOCKS 4
extern const xsp_p256_affine xsp_p256_comb[GENERATOR_BLOCKS][COMB_ENTRIES];

#endif
