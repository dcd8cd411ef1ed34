/*
 * QEMU's sim with an lx106 core, the one Xtensa that Debian has a compiler for. Like the ESP32's LX6 it has no
 * carry flag and no set-if-less-than. It runs our C alone, without XS, so it has no UART and no reset.
 */
#include <string.h>

#include "chip.h"

extern char bss_start[], bss_end[];

__asm__(".pushsection .start, \"ax\"\n"
        ".balign 1024\n"
        "vectors:\n"
        ".rept 8\n"
        "	j fault\n"
        "	.balign 16\n"
        ".endr\n"
        ".literal_position\n"
        ".balign 4\n"
        ".global start\n"
        "start:\n"
        "	movi a1, stack_top\n"
        "	movi a2, vectors\n"
        "	wsr a2, vecbase\n"
        "	call0 boot\n"
        "fault:\n"
        "	call0 report_fault\n"
        ".popsection\n");

void report_fault(void)
{
	board_fail("the firmware stopped", "processor fault");
}

void boot(void)
{
	memset(bss_start, 0, (size_t)(bss_end - bss_start));
	main();
}

static long simcall(long operation, long first, long second, long third)
{
	register long a2 __asm__("a2") = operation, a3 __asm__("a3") = first, a4 __asm__("a4") = second, a5 __asm__("a5") = third;
	__asm__ volatile("simcall" : "+r"(a2), "+r"(a3) : "r"(a4), "r"(a5) : "memory");
	return a2;
}

/* Xtensa's calls are those of Unix, which count the bytes done where Arm's count the bytes left. */
long chip_semihost(long operation, const void *arguments)
{
	enum { EXIT = 1, READ = 3, WRITE, OPEN };
	const long *words = arguments;
	if (operation == SYS_EXIT)
		return simcall(EXIT, 0, 0, 0);
	if (operation == SYS_OPEN)
		return simcall(OPEN, words[0], words[1] == OPEN_TO_WRITE, 0);
	return words[2] - simcall(operation == SYS_READ ? READ : WRITE, words[0], words[1], words[2]);
}

/* With -icount, the cycle counter runs on instructions and not on time. */
uint32_t chip_counter(void)
{
	uint32_t count;
	__asm__ volatile("rsr %0, ccount" : "=r"(count));
	return count;
}

void chip_spin(uint32_t turns)
{
	__asm__ volatile("1: addi %0, %0, -1\n bnez %0, 1b" : "+r"(turns));
}

/* The LX6 multiplies with a high half, in one instruction. This core calls libgcc, whose routine branches. */
uint64_t __muldi3(uint64_t a, uint64_t b)
{
	const uint32_t x = (uint32_t)a, y = (uint32_t)b;
	const uint32_t first = (x >> 16) * (y & 0xffff) + ((x & 0xffff) * (y & 0xffff) >> 16);
	const uint32_t second = (x & 0xffff) * (y >> 16) + (first & 0xffff);
	const uint32_t high = (x >> 16) * (y >> 16) + (first >> 16) + (second >> 16);
	return (uint64_t)(high + x * (uint32_t)(b >> 32) + y * (uint32_t)(a >> 32)) << 32 | x * y;
}

/* This libgcc leaves division to the chip's ROM. The time here depends on the operands, as a divider's does. */
uint32_t __udivsi3(uint32_t dividend, uint32_t divisor)
{
	uint32_t quotient = 0;
	for (int bit = 31; bit >= 0; bit--) {
		if (dividend >> bit >= divisor) {
			dividend -= divisor << bit;
			quotient |= 1u << bit;
		}
	}
	return quotient;
}

uint32_t __umodsi3(uint32_t dividend, uint32_t divisor)
{
	return dividend - __udivsi3(dividend, divisor) * divisor;
}
