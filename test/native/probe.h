/* A probe calls kernels on a secret that the test supplies. test/support/probes.js says what is checked. */
#ifndef PROBE_H
#define PROBE_H

#include "xs_pake.h"

#define SECRET_SIZE 128

extern uint8_t secret[SECRET_SIZE], output[512];
extern const uint8_t public_bytes[128];

#define SECRET(offset, size) ((xsp_input){secret + (offset), size})
#define PUBLIC(size) ((xsp_input){public_bytes, size})
#define OUTPUT(size) ((xsp_output){output, size})
#define NONE ((xsp_input){NULL, 0})
#define ALL(array) ((xsp_input){array, sizeof(array)})

/* Takes a kernel's status, and adds so many bytes of `output` to the probe's result. Returns the status. */
int keep(int status);

typedef struct {
	const char *name;
	/* Returns more than 0 if all went as it should. */
	int (*run)(void);
	/* If not NULL, it runs first, and is not counted. */
	void (*prepare)(void);
} probe;

#define PROBE(name) {#name, name, NULL}

/* Each file of probes defines this. A NULL name ends it. */
extern const probe probes[];

#endif
