/* What all three examples share. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "xs_pake_spake2p.h"

#define FROM(array) ((xsp_input){array, sizeof(array)})
#define INTO(array) ((xsp_output){array, sizeof(array)})
#define TEXT(string) ((xsp_input){(const uint8_t *)(string), strlen(string)})

static inline void fail(const char *what, const char *why)
{
	fprintf(stderr, "%s: %s\n", what, why);
	exit(1);
}

static inline uint32_t number_from(const char *name, const char *text, uint32_t least, uint32_t most)
{
	char *end;
	const unsigned long long value = strtoull(text, &end, 10);
	if (end == text || *end || value < least || value > most) {
		fprintf(stderr, "%s must be a number from %lu to %lu\n", name, (unsigned long)least, (unsigned long)most);
		exit(2);
	}
	return (uint32_t)value;
}

/* The password is the PIN as 4 bytes, little-endian, as in Matter. */
static inline int register_pin(enum xsp_spake2p_role role, xsp_output key, uint32_t pin, xsp_input salt, uint32_t iterations)
{
	uint8_t password[4] = {(uint8_t)pin, (uint8_t)(pin >> 8), (uint8_t)(pin >> 16), (uint8_t)(pin >> 24)};
	xsp_spake2p_register_job job;
	int status = xsp_spake2p_register_start(&job, role, FROM(password), salt, iterations);
	xsp_wipe(password, sizeof(password));
	/* Firmware would return to its event loop between two steps. */
	while (status == 0)
		status = xsp_spake2p_register_step(&job, key);
	return status;
}
