/* What the build generates for a firmware. */
#ifndef FIRMWARE_H
#define FIRMWARE_H

#include <stdint.h>

typedef struct {
	const char *name;
	/* As hosts/simulator/desktop/modules.c writes them. In RAM, as they are linked in place. */
	uint8_t *bytes;
} firmware_module;

/* A NULL name ends it. */
extern const firmware_module firmware_modules[];

/* Stays 0 unless the benchmark has wrapped the native functions. */
extern uint32_t firmware_deepest_native;

#endif
