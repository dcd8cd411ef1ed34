/* Prints the verifier w0 || L of a passcode, in hex. */
#include "common.h"

int main(int count, char *arguments[])
{
	if (count != 4) {
		fprintf(stderr, "usage: %s PASSCODE SALT ITERATIONS\n", arguments[0]);
		return 2;
	}
	const uint32_t passcode = number_from("PASSCODE", arguments[1], 0, UINT32_MAX);
	const uint32_t iterations = number_from("ITERATIONS", arguments[3], 0, UINT32_MAX);
	uint8_t verifier[XSP_SPAKE2P_VERIFIER_KEY_SIZE];
	if (register_pin(XSP_SPAKE2P_VERIFIER, INTO(verifier), passcode, TEXT(arguments[2]), iterations) < 0)
		fail("ITERATIONS", "must be at least 1");
	for (size_t i = 0; i < sizeof(verifier); i++)
		printf("%02x", verifier[i]);
	printf("\n");
	return 0;
}
