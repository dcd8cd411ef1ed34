/* The curves of xs_pake_suites.h. Each is a table of functions over a field. */
#ifndef XSP_CURVE_H
#define XSP_CURVE_H

#include "xsp_field.h"

/* A part of a job. It returns 0 to go on, XSP_END_SLICE after costly work, or the job's status. */
typedef int xsp_curve_part(xsp_curve_job *job, uint8_t *result);
#define XSP_END_SLICE 0x10000

/* A point is its coordinates, one after the other. Zeros but for a 1 in each of `ones` is the identity. */
struct xsp_curve {
	const xsp_field *field, *order;
	unsigned point_size, coordinates, ones;
	/* How many parts, each of at most some 60 multiplications, make a slice. */
	unsigned parts_per_slice;
	const uint8_t *generator;
	/* Of a NIST curve: b, and the Z of its map. */
	const uint32_t *b, *z;
	/* Returns a mask: whether the bytes are a point other than the identity. */
	uint32_t (*decode)(const xsp_curve *curve, uint32_t *point, const uint8_t *bytes, uint32_t negate);
	/* p += q, for every p and q. */
	void (*add)(const xsp_curve *curve, uint32_t *p, const uint32_t *q);
	void (*times_16)(const xsp_curve *curve, uint32_t *p);
	/* Writes job->sum. */
	xsp_curve_part *encode;
};

/* Starts a job that begins with `first`. */
void xsp_curve_begin(xsp_curve_job *job, const xsp_curve *curve, xsp_curve_part *first);
/* The status of a job that has its result, unless the mask says that this is the identity. */
int xsp_curve_result(const xsp_curve_job *job, uint32_t is_identity);

uint32_t xsp_weierstrass_decode(const xsp_curve *curve, uint32_t *point, const uint8_t *bytes, uint32_t negate);
void xsp_weierstrass_add(const xsp_curve *curve, uint32_t *p, const uint32_t *q);
void xsp_weierstrass_times_16(const xsp_curve *curve, uint32_t *p);
xsp_curve_part xsp_weierstrass_encode;

uint32_t xsp_edwards_decode(const xsp_curve *curve, uint32_t *point, const uint8_t *bytes, uint32_t negate);
uint32_t xsp_ristretto_decode(const xsp_curve *curve, uint32_t *point, const uint8_t *bytes, uint32_t negate);
void xsp_edwards_add(const xsp_curve *curve, uint32_t *p, const uint32_t *q);
void xsp_edwards_times_16(const xsp_curve *curve, uint32_t *p);
xsp_curve_part xsp_edwards_encode, xsp_ristretto_encode;

/* tools/generate/curves.ts writes these, and the curves. */
extern const xsp_field xsp_field_25519, xsp_order_p256;
extern const uint32_t xsp_25519_d[8], xsp_25519_sqrt_m1[8], xsp_25519_sqrt_ad_minus_one[8], xsp_25519_invsqrt_a_minus_d[8];

#endif
