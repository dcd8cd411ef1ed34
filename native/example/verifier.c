/* Prints the verifier w0 || L of a passcode, in hex: xs_pake_verifier PASSCODE SALT ITERATIONS */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "xs_pake.h"

int main(int count, char *arguments[])
{
	if (count != 4) {
		fprintf(stderr, "usage: %s PASSCODE SALT ITERATIONS\n", arguments[0]);
		return 2;
	}
	const unsigned long passcode = strtoul(arguments[1], NULL, 10);
	const uint8_t password[4] = {(uint8_t)passcode, (uint8_t)(passcode >> 8), (uint8_t)(passcode >> 16), (uint8_t)(passcode >> 24)};
	const xsp_input salt = {(const uint8_t *)arguments[2], strlen(arguments[2])}, none = {NULL, 0};
	uint8_t stretched[80], w1[32], verifier[97];

	/* Firmware would return to its event loop between two steps. */
	xsp_pbkdf2_sha256_job stretch;
	int status = xsp_pbkdf2_sha256_start(&stretch, 80, (xsp_input){password, 4}, salt, (uint32_t)strtoul(arguments[3], NULL, 10));
	while (status == 0)
		status = xsp_pbkdf2_sha256_step(&stretch, (xsp_output){stretched, sizeof(stretched)});

	if (status > 0) {
		xsp_p256_job multiply;
		xsp_p256_reduce((xsp_output){verifier, 32}, (xsp_input){stretched, 40});
		xsp_p256_reduce((xsp_output){w1, 32}, (xsp_input){stretched + 40, 40});
		status = xsp_p256_start(&multiply, (xsp_input){w1, 32}, none, none, none);
		while (status == 0)
			status = xsp_p256_step(&multiply, (xsp_output){verifier + 32, 65});
	}
	xsp_wipe(stretched, sizeof(stretched));
	xsp_wipe(w1, sizeof(w1));
	xsp_wipe_stack();
	if (status < 0) {
		fprintf(stderr, "failed with xsp_fault %d\n", status);
		return 1;
	}
	for (size_t i = 0; i < sizeof(verifier); i++)
		printf("%02x", verifier[i]);
	printf("\n");
	return 0;
}
