/* QEMU's mps2-an386: a Cortex-M4, as in the nRF52840. */
#include <string.h>

#include "chip.h"

#define TIMER ((volatile uint32_t *)0x40000000)
#define UART ((volatile uint32_t *)0x40004000)
#define AIRCR (*(volatile uint32_t *)0xe000ed0c)

enum { TIMER_CONTROL, TIMER_VALUE, TIMER_RELOAD };
enum { UART_DATA, UART_STATE, UART_CONTROL, UART_DIVIDER = 4 };

extern char bss_start[], bss_end[], stack_top[];

void start(void)
{
	memset(bss_start, 0, (size_t)(bss_end - bss_start));
	TIMER[TIMER_RELOAD] = TIMER[TIMER_VALUE] = UINT32_MAX;
	TIMER[TIMER_CONTROL] = 1;
	UART[UART_DIVIDER] = 16;
	UART[UART_CONTROL] = 3;
	/* QEMU looks for input again only after a read. */
	(void)UART[UART_DATA];
	main();
}

static void fault(void)
{
	board_fail("the firmware stopped", "processor fault");
}

__attribute__((section(".start"), used)) static const void *const vectors[] = {stack_top, start, fault, fault};

long chip_semihost(long operation, const void *arguments)
{
	register long r0 __asm__("r0") = operation;
	register const void *r1 __asm__("r1") = arguments;
	__asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
	return r0;
}

/* With -icount, the timer runs on instructions and not on time. */
uint32_t chip_counter(void)
{
	return ~TIMER[TIMER_VALUE];
}

void chip_spin(uint32_t turns)
{
	__asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(turns) : : "cc");
}

int chip_uart_read(void)
{
	return UART[UART_STATE] & 2 ? (int)(UART[UART_DATA] & 0xff) : -1;
}

void chip_uart_write(uint8_t byte)
{
	while (UART[UART_STATE] & 1) {
	}
	UART[UART_DATA] = byte;
}

void board_reset(void)
{
	for (;;)
		AIRCR = 0x05fa0004;
}
