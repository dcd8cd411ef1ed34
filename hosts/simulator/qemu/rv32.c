/* QEMU's virt with an rv32imac core: the instruction set of the ESP32-C6. */
#include <string.h>

#include "chip.h"

#define UART ((volatile uint8_t *)0x10000000)
#define POWER (*(volatile uint32_t *)0x00100000)
#define WITH_CSR(instruction) ".option push\n.option arch, +zicsr\n" instruction "\n.option pop\n"

enum { UART_DATA, UART_FIFO = 2, UART_STATE = 5 };

extern char bss_start[], bss_end[];

__asm__(".pushsection .start, \"ax\"\n"
        ".global start\n"
        "start:\n"
        "	la sp, stack_top\n"
        "	la tp, tls_start\n"
        "	j boot\n"
        ".popsection\n");

__attribute__((aligned(4))) static void fault(void)
{
	static char text[] = "processor fault at 0x00000000";
	uint32_t address;
	__asm__ volatile(WITH_CSR("csrr %0, mepc") : "=r"(address));
	for (char *digit = text + sizeof(text) - 2; address; address >>= 4)
		*digit-- = "0123456789abcdef"[address & 15];
	board_fail("the firmware stopped", text);
}

void boot(void)
{
	__asm__ volatile(WITH_CSR("csrw mtvec, %0") : : "r"(fault));
	memset(bss_start, 0, (size_t)(bss_end - bss_start));
	UART[UART_FIFO] = 0xc1;
	main();
}

long chip_semihost(long operation, const void *arguments)
{
	register long a0 __asm__("a0") = operation;
	register const void *a1 __asm__("a1") = arguments;
	/* QEMU knows the call by these three instructions, uncompressed and on one page. */
	__asm__ volatile(".balign 16\n.option push\n.option norvc\n"
	                 "slli zero, zero, 0x1f\n ebreak\n srai zero, zero, 7\n"
	                 ".option pop"
	                 : "+r"(a0)
	                 : "r"(a1)
	                 : "memory");
	return a0;
}

uint32_t chip_counter(void)
{
	uint32_t count;
	__asm__ volatile(WITH_CSR("csrr %0, minstret") : "=r"(count));
	return count;
}

void chip_spin(uint32_t turns)
{
	__asm__ volatile("1: addi %0, %0, -1\n bnez %0, 1b" : "+r"(turns));
}

int chip_uart_read(void)
{
	return UART[UART_STATE] & 1 ? UART[UART_DATA] : -1;
}

void chip_uart_write(uint8_t byte)
{
	while (!(UART[UART_STATE] & 0x20)) {
	}
	UART[UART_DATA] = byte;
}

void board_reset(void)
{
	for (;;)
		POWER = 0x7777;
}
