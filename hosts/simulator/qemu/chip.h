/* What differs between the emulated machines, and the bridge that all use. */
#ifndef CHIP_H
#define CHIP_H

#include "board.h"

int main(void);

enum { SYS_OPEN = 1, SYS_WRITE = 5, SYS_READ = 6, SYS_EXIT = 0x18 };
enum { OPEN_TO_READ = 1, OPEN_TO_WRITE = 5 };

/* Arm's semihosting call, which RISC-V has adopted. */
long chip_semihost(long operation, const void *arguments);
/* Rises with each executed instruction, at a rate that the supervisor calibrates. */
uint32_t chip_counter(void);
/* Executes exactly two instructions a turn. */
void chip_spin(uint32_t turns);
/* The next byte from the UART, or -1. */
int chip_uart_read(void);
void chip_uart_write(uint8_t byte);

/* The bridge's own calls. tools/simulator/bridge.ts has the same numbers, and says what each holds. */
enum {
	CALL_BOOT = 0x41,
	CALL_WAIT,
	CALL_SEND,
	CALL_RANDOM,
	CALL_FLASH_READ,
	CALL_FLASH_WRITE,
	CALL_FLASH_ERASE,
	CALL_FAIL,
	CALL_FIGURES,
	CALL_SAMPLE,
	CALL_TURN
};

typedef struct {
	int32_t chunk_bytes, slots, flash_blocks, uart;
} bridge_settings;

bridge_settings bridge_open(void);
/* Sends `head` and `data` as one frame. */
void bridge_send(uint8_t kind, const void *head, size_t head_size, const void *data, size_t size);
/* Reads the reply straight into `data`, so that a secret leaves no copy. Returns its kind, and its size through `size`. */
uint8_t bridge_receive(void *data, size_t *size);

#endif
