/* Small helpers that every kernel uses. */
#ifndef XSP_INTERNAL_H
#define XSP_INTERNAL_H

#include <string.h>

#include "xs_pake.h"

#define XSP_INLINE static inline __attribute__((always_inline))
#define XSP_NOINLINE __attribute__((noinline))
#define XSP_UNROLL _Pragma("GCC unroll 16")

/* Define XSP_PORTABLE to keep to C on every chip. */
#if defined(__thumb2__) && defined(__ARM_FEATURE_DSP) && defined(__ELF__) && !defined(XSP_PORTABLE)
#define XSP_ARMV7EM 1
#else
#define XSP_ARMV7EM 0
#endif

/* Marks a value that derives from a secret but that the caller learns anyway, such as "the tag is wrong". */
#ifdef XSP_VALGRIND
#include <valgrind/memcheck.h>
#define XSP_DECLASSIFY(variable) VALGRIND_MAKE_MEM_DEFINED(&(variable), sizeof(variable))
#else
#define XSP_DECLASSIFY(variable) (void)(variable)
#endif

/* All ones for bit 1, zero for bit 0. The empty asm keeps the compiler from turning the mask back into a branch. */
XSP_INLINE uint32_t xsp_mask(uint32_t bit)
{
	uint32_t mask = 0 - bit;
	__asm__("" : "+r"(mask));
	return mask;
}

XSP_INLINE uint32_t xsp_mask_zero(uint32_t word)
{
	return xsp_mask((~word & (word - 1)) >> 31);
}

XSP_INLINE uint32_t xsp_rotate(uint32_t word, unsigned right)
{
	return (word >> right) | (word << (32 - right));
}

XSP_INLINE uint32_t xsp_load_le(const uint8_t bytes[4])
{
	return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

XSP_INLINE void xsp_store_le(uint8_t bytes[4], uint32_t word)
{
	bytes[0] = (uint8_t)word;
	bytes[1] = (uint8_t)(word >> 8);
	bytes[2] = (uint8_t)(word >> 16);
	bytes[3] = (uint8_t)(word >> 24);
}

XSP_INLINE uint32_t xsp_load_be(const uint8_t bytes[4])
{
	return (uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 | bytes[3];
}

XSP_INLINE void xsp_store_be(uint8_t bytes[4], uint32_t word)
{
	bytes[0] = (uint8_t)(word >> 24);
	bytes[1] = (uint8_t)(word >> 16);
	bytes[2] = (uint8_t)(word >> 8);
	bytes[3] = (uint8_t)word;
}

#endif
