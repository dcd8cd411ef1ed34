/* The emulated board. Its flash, entropy and network are the supervisor's. */
#include "xsAll.h"

#include "chip.h"
#include "firmware.h"

/* As in hosts/simulator/board.ts. */
#define CALL_SERIAL 9
#define SIGNAL_SERIAL 4
/* The benchmark's question for the heap and stack in use. */
#define SIGNAL_FIGURES 0x41

/* How long a silent UART is polled, and the supervisor then waited for, in turns and milliseconds. */
#define UART_PATIENCE 3000
#define UART_INTERVAL 1

static bridge_settings settings;
uint32_t firmware_deepest_native;

/* A reply of kind 0 is a refusal. */
static const char *request(uint8_t kind, uint32_t word, const void *data, size_t size, void *reply, size_t reply_size)
{
	bridge_send(kind, &word, sizeof(word), data, size);
	return bridge_receive(reply, &reply_size) ? NULL : "the emulated flash or entropy source refused";
}

const char *board_random(void *data, size_t size)
{
	return request(CALL_RANDOM, size, NULL, 0, data, size);
}

uint32_t board_flash_blocks(void)
{
	return (uint32_t)settings.flash_blocks;
}

const char *board_flash_read(uint32_t offset, void *data, size_t size)
{
	return request(CALL_FLASH_READ, offset, &size, sizeof(size), data, size);
}

const char *board_flash_write(uint32_t offset, const void *data, size_t size)
{
	return request(CALL_FLASH_WRITE, offset, data, size, NULL, 0);
}

const char *board_flash_erase(uint32_t block)
{
	return request(CALL_FLASH_ERASE, block, NULL, 0, NULL, 0);
}

void board_send(const void *data, size_t size, const char *peer)
{
	bridge_send(CALL_SEND, peer, strlen(peer) + 1, data, size);
}

void board_call(uint8_t kind, const void *data, size_t size, board_frame *reply)
{
	reply->size = 0;
	if (kind == CALL_SERIAL && settings.uart) {
		for (size_t i = 0; i < size; i++)
			chip_uart_write(((const uint8_t *)data)[i]);
		return;
	}
	reply->size = sizeof(reply->data);
	bridge_send(kind, NULL, 0, data, size);
	bridge_receive(reply->data, &reply->size);
}

static int read_uart(board_frame *signal)
{
	signal->kind = SIGNAL_SERIAL;
	signal->size = 0;
	for (int silence = 0; silence < UART_PATIENCE && signal->size < sizeof(signal->data); silence++) {
		const int byte = chip_uart_read();
		if (byte >= 0) {
			signal->data[signal->size++] = (uint8_t)byte;
			silence = 0;
		}
	}
	return signal->size > 0;
}

int board_wait(int milliseconds, board_frame *signal)
{
	signal->peer[0] = 0;
	if (settings.uart && milliseconds) {
		if (read_uart(signal))
			return 1;
		milliseconds = UART_INTERVAL;
	}
	signal->size = sizeof(signal->data);
	bridge_send(CALL_WAIT, &milliseconds, sizeof(milliseconds), NULL, 0);
	signal->kind = bridge_receive(signal->data, &signal->size);
	if (signal->kind == SIGNAL_FIGURES) {
		int32_t figures[3] = {[2] = (int32_t)firmware_deepest_native};
		runtime_heap_in_use(figures);
		bridge_send(CALL_FIGURES, NULL, 0, figures, sizeof(figures));
		return 0;
	}
	if (signal->kind == BOARD_DATAGRAM) {
		/* The peer follows the datagram, which so stays where it is. */
		const size_t peer_size = signal->data[--signal->size];
		signal->size -= peer_size;
		memcpy(signal->peer, signal->data + signal->size, peer_size);
		signal->peer[peer_size] = 0;
	}
	return signal->kind != 0;
}

void board_next_turn(void)
{
	bridge_send(CALL_TURN, NULL, 0, NULL, 0);
}

void *board_module(void *machine, const char *name)
{
	(void)machine;
	static txScript script;
	for (const firmware_module *module = firmware_modules; module->name; module++) {
		if (!strcmp(module->name, name)) {
			int32_t sizes[2];
			memcpy(sizes, module->bytes, sizeof(sizes));
			script.symbolsBuffer = (txByte *)module->bytes + sizeof(sizes);
			script.symbolsSize = sizes[0];
			script.codeBuffer = script.symbolsBuffer + sizes[0];
			script.codeSize = sizes[1];
			return &script;
		}
	}
	return NULL;
}

int main(void)
{
	settings = bridge_open();
	/* A size of 0 asks for a heap that grows, which noble needs. */
	runtime_run(settings.slots ? (runtime_size){settings.chunk_bytes, settings.slots, 512, 0} : (runtime_size){65536, 8192, 2048, 1});
}
