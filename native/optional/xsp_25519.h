/* What the three curves over 2^255 - 19 share. Their elements are plain numbers. */
#ifndef XSP_25519_H
#define XSP_25519_H

#include "xsp_curve.h"

typedef uint32_t fe[8];

static const xsp_field *const f = &xsp_field_25519;

#define X(point) (point)
#define Y(point) ((point) + 8)
#define Z(point) ((point) + 16)
#define T(point) ((point) + 24)

#define NEGATIVE(a) xsp_mask((a)[0] & 1)
#define ABSOLUTE(a) xsp_fp_negate(f, a, NEGATIVE(a))

/* These two block for some 290 multiplications. */
void xsp_25519_invert(fe r, const fe a);
/* RFC 9496's SQRT_RATIO_M1. r must be neither u nor v. Returns a mask: whether u / v is a square. */
uint32_t xsp_25519_sqrt_ratio(fe r, const fe u, const fe v);
/* Reads 32 bytes without their top bit. Returns a mask: whether the rest was below the prime. */
uint32_t xsp_25519_load(fe r, const uint8_t bytes[32]);

#endif
