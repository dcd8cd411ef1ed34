/*
 * The desktop simulator. The xs-pake command starts it, and speaks to it in frames (a kind, a 16-bit
 * little-endian size, the data): calls and their replies on descriptor 3, signals on descriptor 4.
 */
#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <time.h>
#include <unistd.h>

#include "desktop.h"

#define CALLS 3
#define SIGNALS 4

static int udp = -1;
static char **command;

void board_fail(const char *cause, const char *detail)
{
	fprintf(stderr, "%s: %s\n", cause, detail);
	_exit(1);
}

void board_reset(void)
{
	close(udp);
	execv(command[0], command);
	board_fail("cannot restart", strerror(errno));
}

int64_t board_now(void)
{
	struct timespec now;
	clock_gettime(CLOCK_MONOTONIC, &now);
	return (int64_t)now.tv_sec * 1000 * BOARD_TICKS + (int64_t)now.tv_nsec * BOARD_TICKS / 1000000;
}

const char *board_random(void *data, size_t size)
{
	for (size_t at = 0; at < size; at += 256) {
		if (getentropy((char *)data + at, size - at < 256 ? size - at : 256))
			return "the system gives no randomness";
	}
	return NULL;
}

/* A supervisor that has gone is the end of the simulation. */
static void transfer(int descriptor, void *data, size_t size, int writing)
{
	for (char *at = data; size;) {
		ssize_t count = writing ? write(descriptor, at, size) : read(descriptor, at, size);
		if (count < 0 && errno == EINTR)
			continue;
		if (count <= 0)
			exit(0);
		at += count;
		size -= (size_t)count;
	}
}

static void read_frame(int descriptor, board_frame *frame)
{
	uint8_t header[3];
	transfer(descriptor, header, sizeof(header), 0);
	frame->kind = header[0];
	frame->size = header[1] | (size_t)header[2] << 8;
	frame->peer[0] = 0;
	if (frame->size > sizeof(frame->data))
		board_fail("the supervisor sent too much", "in one frame");
	transfer(descriptor, frame->data, frame->size, 0);
}

void board_call(uint8_t kind, const void *data, size_t size, board_frame *reply)
{
	uint8_t header[3] = {kind, (uint8_t)size, (uint8_t)(size >> 8)};
	transfer(CALLS, header, sizeof(header), 1);
	transfer(CALLS, (void *)data, size, 1);
	read_frame(CALLS, reply);
}

int board_wait(int milliseconds, board_frame *signal)
{
	struct pollfd sources[] = {{SIGNALS, POLLIN, 0}, {udp, POLLIN, 0}};
	if (poll(sources, 2, milliseconds) <= 0)
		return 0;
	if (!sources[0].revents)
		return udp_receive(signal);
	read_frame(SIGNALS, signal);
	return 1;
}

void board_next_turn(void)
{
}

int main(int count, char *arguments[])
{
	runtime_size size = {.chunk_bytes = 32 * 1024, .slots = 2048, .stack_slots = 2048, .grows = 1};
	command = arguments;
	const char *address = NULL, *port = "0", *compiled = NULL;
	for (int option; (option = getopt(count, arguments, "m:f:a:p:c:h:r")) != -1;) {
		if (option == 'm')
			modules_open(optarg);
		else if (option == 'f')
			flash_open(optarg);
		else if (option == 'a')
			address = optarg;
		else if (option == 'p')
			port = optarg;
		else if (option == 'c')
			compiled = optarg;
		else if (option == 'h')
			size = (runtime_size){atoi(optarg) / 2, atoi(optarg) / 32, 512, 0};
		else if (option == 'r')
			size = (runtime_size){4 << 20, 65536, size.stack_slots, 1};
		else
			board_fail("usage", "-m MODULES [-f FLASH] [-a ADDRESS -p PORT] [-h HEAP | -r] [-c MODULE OUTPUT]");
	}
	if (compiled) {
		modules_compile(compiled, arguments[optind]);
		return 0;
	}
	/* Ctrl-C reaches the supervisor too, which stops the device in good order. */
	signal(SIGINT, SIG_IGN);
	signal(SIGPIPE, SIG_IGN);
	if (address)
		udp = udp_open(address, port);
	runtime_run(size);
}
