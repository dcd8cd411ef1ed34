/*
 * The line to the supervisor: two named pipes, through semihosting. A call is one trap however long
 * the supervisor takes, so waiting executes no instructions. Each call carries the instruction counter,
 * and each reply the time.
 */
#include <string.h>

#include "chip.h"

static long calls, replies;
static uint32_t now;

static long open_pipe(const char *name, long mode)
{
	const long arguments[] = {(long)name, mode, (long)strlen(name)};
	return chip_semihost(SYS_OPEN, arguments);
}

__attribute__((noreturn)) static void power_off(void)
{
	for (;;)
		chip_semihost(SYS_EXIT, (const void *)0x20026);
}

/* A supervisor that has gone is the end of the emulation. */
static void transfer(long operation, long file, const void *data, size_t size)
{
	while (size) {
		const long arguments[] = {file, (long)data, (long)size};
		size_t left = (size_t)chip_semihost(operation, arguments);
		if (left >= size)
			power_off();
		data = (const char *)data + size - left;
		size = left;
	}
}

void bridge_send(uint8_t kind, const void *head, size_t head_size, const void *data, size_t size)
{
	const uint32_t counter = chip_counter();
	const size_t total = sizeof(counter) + head_size + size;
	uint8_t header[7] = {kind, (uint8_t)total, (uint8_t)(total >> 8)};
	memcpy(header + 3, &counter, sizeof(counter));
	transfer(SYS_WRITE, calls, header, sizeof(header));
	transfer(SYS_WRITE, calls, head, head_size);
	transfer(SYS_WRITE, calls, data, size);
}

uint8_t bridge_receive(void *data, size_t *size)
{
	uint8_t header[7] = {0};
	transfer(SYS_READ, replies, header, sizeof(header));
	memcpy(&now, header + 3, sizeof(now));
	const size_t coming = (header[1] | (size_t)header[2] << 8) - sizeof(now);
	if (coming > *size)
		board_fail("the supervisor sent too much", "in one frame");
	transfer(SYS_READ, replies, data, *size = coming);
	return header[0];
}

bridge_settings bridge_open(void)
{
	calls = open_pipe("calls", OPEN_TO_WRITE);
	replies = open_pipe("replies", OPEN_TO_READ);
	/* Two loops of known length, 200,000 instructions apart, give the counter's rate. */
	uint32_t spans[2];
	for (volatile int i = 0; i < 2; i++) {
		const uint32_t start = chip_counter();
		chip_spin(1 + 100000 * (uint32_t)i);
		spans[i] = chip_counter() - start;
	}
	bridge_settings settings;
	size_t size = sizeof(settings);
	bridge_send(CALL_BOOT, NULL, 0, spans, sizeof(spans));
	bridge_receive(&settings, &size);
	return settings;
}

/* The supervisor's milliseconds wrap after 49 days. */
int64_t board_now(void)
{
	static uint32_t last;
	static int64_t total;
	total += now - last;
	last = now;
	return total * BOARD_TICKS;
}

void board_fail(const char *cause, const char *detail)
{
	bridge_send(CALL_FAIL, cause, strlen(cause) + 1, detail, strlen(detail));
	/* Waits for the supervisor to read that and cut the power. */
	uint8_t byte = 0;
	transfer(SYS_READ, replies, &byte, 1);
	power_off();
}
