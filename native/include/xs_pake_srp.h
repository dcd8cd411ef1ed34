/*
 * The arithmetic of SRP-6a, modulo the prime N of RFC 5054's 3,072-bit group. The rules of xs_pake.h hold here too.
 * A number is 384 bytes, big-endian, and is taken modulo N.
 */
#ifndef XS_PAKE_SRP_H
#define XS_PAKE_SRP_H

#include "xs_pake.h"

XSP_BEGIN_API

#define XSP_SRP_SIZE 384
#define XSP_SRP_MAX_BASES 3
#define XSP_SRP_MAX_EXPONENT_SIZE 64

typedef uint32_t xsp_srp_number[XSP_SRP_SIZE / 4];

typedef struct {
	xsp_srp_number table[1 << XSP_SRP_MAX_BASES], sum, entry, plus, scratch;
	uint8_t exponents[XSP_SRP_MAX_BASES * XSP_SRP_MAX_EXPONENT_SIZE];
	uint16_t position;
	uint8_t phase, bases, exponent_size;
} xsp_srp_job;

/*
 * Starts the product of one to three powers, plus `plus` unless its data is NULL. `bases` holds the numbers end to
 * end, and `exponents` as many exponents of one size, from 1 to 64 bytes. A number that is zero is XSP_BAD_POINT, and a
 * result that is zero is XSP_INFINITY. Each step is one multiplication.
 */
int xsp_srp_start(xsp_srp_job *job, xsp_input bases, xsp_input exponents, xsp_input plus);
int xsp_srp_step(xsp_srp_job *job, xsp_output result);

XSP_END_API

#endif
