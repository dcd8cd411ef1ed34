/*
 * Carries without branches. All arithmetic on secret limbs goes through these, and never through a
 * comparison or a 64-bit sum: Xtensa has neither a carry flag nor, before the ESP32-S3, a set-if-less-than,
 * so GCC makes a branch of both.
 */
#ifndef XSP_CARRY_H
#define XSP_CARRY_H

#include "xsp_internal.h"

#if defined(__riscv) && __riscv_xlen == 32 || defined(__XTENSA__)
#define XSP_HAS_CARRY_FLAG 0
#else
#define XSP_HAS_CARRY_FLAG 1
#endif

/* 1 if a < b, else 0. Being volatile keeps the limbs in the order written, which spares registers. */
XSP_INLINE uint32_t xsp_below(uint32_t a, uint32_t b)
{
#if XSP_HAS_CARRY_FLAG
	return (uint32_t)(((uint64_t)a - b) >> 63);
#elif defined(__riscv)
	uint32_t below;
	__asm__ volatile("sltu %0, %1, %2" : "=r"(below) : "r"(a), "r"(b));
	return below;
#else
	/* The sign of the difference, or b's top bit where the top bits differ. */
	uint32_t sign = a - b;
	__asm__ volatile("movltz %0, %1, %2" : "+r"(sign) : "r"(b), "r"(a ^ b));
	return sign >> 31;
#endif
}

/* Lets an unrolled loop start from zeros at no cost. */
#define XSP_KNOWN_ZERO(limb) (__builtin_constant_p(limb) && (limb) == 0)

/* *limb += term. Returns the carry, 0 or 1. */
XSP_INLINE uint32_t xsp_add(uint32_t *limb, uint32_t term)
{
	const uint32_t before = *limb;
	*limb = before + term;
	return XSP_KNOWN_ZERO(before) || XSP_KNOWN_ZERO(term) ? 0 : xsp_below(*limb, term);
}

/* *limb -= term. Returns the borrow, 0 or 1. */
XSP_INLINE uint32_t xsp_subtract(uint32_t *limb, uint32_t term)
{
	const uint32_t before = *limb;
	*limb = before - term;
	return XSP_KNOWN_ZERO(term) ? 0 : xsp_below(before, term);
}

/* *limb += term + carry. Returns the next carry. */
XSP_INLINE uint32_t xsp_add_with_carry(uint32_t *limb, uint32_t term, uint32_t carry)
{
#if XSP_HAS_CARRY_FLAG
	const uint64_t sum = (uint64_t)*limb + term + carry;
	*limb = (uint32_t)sum;
	return (uint32_t)(sum >> 32);
#else
	const uint32_t first = xsp_add(limb, term);
	return first + xsp_add(limb, carry);
#endif
}

/* *limb -= term + borrow, for a borrow of 0 or 1. Returns the next borrow. */
XSP_INLINE uint32_t xsp_subtract_with_borrow(uint32_t *limb, uint32_t term, uint32_t borrow)
{
#if XSP_HAS_CARRY_FLAG
	const uint64_t difference = (uint64_t)*limb - term - borrow;
	*limb = (uint32_t)difference;
	return (uint32_t)(difference >> 63);
#else
	const uint32_t first = xsp_subtract(limb, term);
	return first + xsp_subtract(limb, borrow);
#endif
}

/* high:low = a * b + low + high, which cannot overflow. */
XSP_INLINE void xsp_multiply_add(uint32_t *low, uint32_t *high, uint32_t a, uint32_t b)
{
#if defined(__thumb2__) && defined(__ARM_FEATURE_DSP) && !defined(XSP_PORTABLE)
	__asm__("umaal %0, %1, %2, %3" : "+r"(*low), "+r"(*high) : "r"(a), "r"(b));
#elif XSP_HAS_CARRY_FLAG
	const uint64_t sum = (uint64_t)a * b + *low + *high;
	*low = (uint32_t)sum;
	*high = (uint32_t)(sum >> 32);
#else
	const uint64_t product = (uint64_t)a * b;
	*high = (uint32_t)(product >> 32) + xsp_add_with_carry(low, (uint32_t)product, *high);
#endif
}

/* a + b modulo 2^64. */
XSP_INLINE uint64_t xsp_add_64(uint64_t a, uint64_t b)
{
#ifdef __XTENSA__
	uint32_t low = (uint32_t)a;
	const uint32_t high = (uint32_t)(a >> 32) + (uint32_t)(b >> 32) + xsp_add(&low, (uint32_t)b);
	return (uint64_t)high << 32 | low;
#else
	return a + b;
#endif
}

/* sum + a * b, for a result that fits. */
XSP_INLINE int64_t xsp_add_product(int64_t sum, int32_t a, int32_t b)
{
#ifdef __XTENSA__
	/* Taken as unsigned, a negative factor adds 2^32 times the other. */
	const uint64_t product = (uint64_t)(uint32_t)a * (uint32_t)b;
	const uint32_t high = (uint32_t)(product >> 32) - (uint32_t)(a >> 31 & b) - (uint32_t)(b >> 31 & a);
	return (int64_t)xsp_add_64((uint64_t)sum, (uint64_t)high << 32 | (uint32_t)product);
#else
	return sum + (int64_t)a * b;
#endif
}

#endif
