/*
 * AES (FIPS 197), bitsliced. Word i of the state holds bit i of all 32 bytes of two blocks, the
 * byte of (row, column, block) at bit 8 * row + 2 * column + block. A row is then one byte of the
 * word, so MixColumns is made of word rotations.
 *
 * ShiftRows is left out of the rounds ("fixslicing", Adomnicai and Peyrin). After r rounds row i lags
 * by r * i columns; MixColumns and the round keys allow for that, and the end makes up for it.
 */
#include "xsp_aes.h"

#if !XSP_ARMV7EM

XSP_INLINE void swap_bits(uint32_t s[8], int distance, uint32_t mask)
{
	XSP_UNROLL
	for (int i = 0; i < 8; i++) {
		if (i & distance)
			continue;
		uint32_t moved = ((s[i] >> distance) ^ s[i + distance]) & mask;
		s[i + distance] ^= moved;
		s[i] ^= moved << distance;
	}
}

XSP_INLINE void transpose(uint32_t s[8])
{
	swap_bits(s, 1, 0x55555555);
	swap_bits(s, 2, 0x33333333);
	swap_bits(s, 4, 0x0f0f0f0f);
}

/*
 * The S-box as Boyar and Peralta's circuit (IACR ePrint 2009/191), with their signal names. x0 is the top bit.
 * Its constant, 0x63, passes unchanged through MixColumns, so the next round key adds it.
 */
XSP_INLINE void sub_bytes(uint32_t s[8])
{
	const uint32_t x0 = s[7], x1 = s[6], x2 = s[5], x3 = s[4], x4 = s[3], x5 = s[2], x6 = s[1], x7 = s[0];

	const uint32_t y14 = x3 ^ x5, y13 = x0 ^ x6, y9 = x0 ^ x3, y8 = x0 ^ x5, t0 = x1 ^ x2, y1 = t0 ^ x7;
	const uint32_t y4 = y1 ^ x3, y12 = y13 ^ y14, y2 = y1 ^ x0, y5 = y1 ^ x6, y3 = y5 ^ y8, t1 = x4 ^ y12;
	const uint32_t y15 = t1 ^ x5, y20 = t1 ^ x1, y6 = y15 ^ x7, y10 = y15 ^ t0, y11 = y20 ^ y9, y7 = x7 ^ y11;
	const uint32_t y17 = y10 ^ y11, y19 = y10 ^ y8, y16 = t0 ^ y11, y21 = y13 ^ y16, y18 = x0 ^ y16;

	const uint32_t t2 = y12 & y15, t4 = (y3 & y6) ^ t2, t6 = (y4 & x7) ^ t2;
	const uint32_t t7 = y13 & y16, t9 = (y5 & y1) ^ t7, t11 = (y2 & y7) ^ t7;
	const uint32_t t12 = y9 & y11, t14 = (y14 & y17) ^ t12, t16 = (y8 & y10) ^ t12;
	const uint32_t t21 = t4 ^ t14 ^ y20, t22 = t6 ^ t16 ^ y19, t23 = t9 ^ t14 ^ y21, t24 = t11 ^ t16 ^ y18;

	const uint32_t t25 = t21 ^ t22, t26 = t21 & t23, t27 = t24 ^ t26, t29 = (t25 & t27) ^ t22;
	const uint32_t t33 = ((t22 ^ t26) & (t23 ^ t24)) ^ t24, t36 = t24 & (t27 ^ t33), t37 = t36 ^ t23 ^ t33;
	const uint32_t t40 = t25 ^ (t29 & (t27 ^ t36));

	const uint32_t t41 = t40 ^ t37, t42 = t29 ^ t33, t43 = t29 ^ t40, t44 = t33 ^ t37, t45 = t42 ^ t41;
	const uint32_t z0 = t44 & y15, z1 = t37 & y6, z2 = t33 & x7, z3 = t43 & y16, z4 = t40 & y1, z5 = t29 & y7;
	const uint32_t z6 = t42 & y11, z7 = t45 & y17, z8 = t41 & y10, z9 = t44 & y12, z10 = t37 & y3, z11 = t33 & y4;
	const uint32_t z12 = t43 & y13, z13 = t40 & y5, z14 = t29 & y2, z15 = t42 & y9, z16 = t45 & y14, z17 = t41 & y8;

	const uint32_t t46 = z15 ^ z16, t48 = z5 ^ z13, t49 = z9 ^ z10, t50 = z2 ^ z12, t52 = z7 ^ z8, t53 = z0 ^ z3;
	const uint32_t t54 = z6 ^ z7, t57 = t50 ^ t53, t58 = z4 ^ t46, t59 = z3 ^ t54, t61 = z14 ^ t57, t62 = t52 ^ t58;
	const uint32_t t63 = t49 ^ t58, t64 = z4 ^ t59, t65 = t61 ^ t62, t66 = z1 ^ t63, t67 = t64 ^ t65;

	s[7] = t59 ^ t63;
	s[4] = t53 ^ t66;
	s[6] = t64 ^ s[4];
	s[5] = z16 ^ z17 ^ t67;
	s[3] = z2 ^ z5 ^ t66;
	s[2] = z10 ^ z11 ^ t65;
	s[1] = z12 ^ t48 ^ t62;
	s[0] = t48 ^ t46 ^ t57;
}

/* Gives each byte the one so many rows below it and columns to its right. */
XSP_INLINE uint32_t neighbour(uint32_t plane, unsigned rows, unsigned columns)
{
	const unsigned bits = 2 * (columns % 4);
	plane = xsp_rotate(plane, 8 * rows);
	if (!bits)
		return plane;
	/* The empty asm hides which bits wrap, so that one mask serves for both parts. */
	uint32_t wrapping = plane & 0x01010101u * ((1u << bits) - 1);
	__asm__("" : "+r"(wrapping));
	return (plane ^ wrapping) >> bits | wrapping << (8 - bits);
}

/* A row becomes 2 * (itself + the next) + the next + the other two. Doubling feeds bit 7 into 0x1b. */
XSP_INLINE void mix_columns(uint32_t s[8], unsigned lag)
{
	const uint32_t top = s[7] ^ neighbour(s[7], 1, lag);
	uint32_t below = 0;
	XSP_UNROLL
	for (int i = 0; i < 8; i++) {
		const uint32_t next = neighbour(s[i], 1, lag), pair = s[i] ^ next;
		s[i] = below ^ ((0x1b >> i) & 1 ? top : 0) ^ next ^ neighbour(pair, 2, 2 * lag);
		below = pair;
		/* Keeps the planes in order, which spares registers. */
		__asm__ volatile("" : "+r"(s[i]));
	}
}

XSP_INLINE void copy(uint32_t to[8], const uint32_t from[8])
{
	XSP_UNROLL
	for (int i = 0; i < 8; i++)
		to[i] = from[i];
}

XSP_INLINE void add_key(uint32_t s[8], const uint32_t key[8])
{
	XSP_UNROLL
	for (int i = 0; i < 8; i++)
		s[i] ^= key[i];
}

/* These two work on a copy of the state, which the compiler can keep in registers. */

void xsp_aes_transpose(uint32_t state[8])
{
	uint32_t s[8];
	copy(s, state);
	transpose(s);
	copy(state, s);
}

void xsp_aes_rounds(uint32_t state[8], const uint32_t keys[][8], unsigned rounds)
{
	uint32_t s[8];
	copy(s, state);
	transpose(s);
	for (unsigned round = 1;; round++) {
		add_key(s, *keys++);
		sub_bytes(s);
		if (round == rounds)
			break;
		if (round & 1) {
			if (round & 2)
				mix_columns(s, 3);
			else
				mix_columns(s, 1);
		}
		else if (round & 2)
			mix_columns(s, 2);
		else
			mix_columns(s, 0);
	}
	add_key(s, *keys);
	transpose(s);
	/* After 10 or 14 rounds, rows 1 and 3 lag by two columns. After 12, none does. */
	const uint32_t lagging = rounds & 2 ? 0xff00ff00 : 0;
	XSP_UNROLL
	for (int i = 0; i < 4; i++) {
		const uint32_t moved = (s[i] ^ s[i + 4]) & lagging;
		state[i] = s[i] ^ moved;
		state[i + 4] = s[i + 4] ^ moved;
	}
}

#endif
