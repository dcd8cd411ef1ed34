/* The little of an operating system that the C library and the engine ask for. */
#include <errno.h>
#include <stdio.h>
#include <sys/time.h>

#include "chip.h"

void _exit(int status)
{
	(void)status;
	board_fail("the firmware stopped", "exit or abort was called");
}

int gettimeofday(struct timeval *restrict time, void *restrict zone)
{
	(void)zone;
	const uint64_t now = (uint64_t)board_now() / BOARD_TICKS;
	*time = (struct timeval){.tv_sec = (time_t)(now / 1000), .tv_usec = (suseconds_t)(now % 1000 * 1000)};
	return 0;
}

#ifdef __PICOLIBC__
#define SBRK sbrk

static int discard(char character, FILE *file)
{
	(void)file;
	return (unsigned char)character;
}

static FILE nowhere = FDEV_SETUP_STREAM(discard, NULL, NULL, _FDEV_SETUP_WRITE);
FILE *const stdout = &nowhere, *const stderr = &nowhere;
#else
#define SBRK _sbrk
#endif

void *SBRK(ptrdiff_t more)
{
	extern char heap_start[], heap_end[];
	static char *top = heap_start;
	if (more > heap_end - top) {
		errno = ENOMEM;
		return (void *)-1;
	}
	top += more;
	return top - more;
}
