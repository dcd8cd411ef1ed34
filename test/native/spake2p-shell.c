/*
 * Makes the calls of xs_pake_spake2p.h that a test asks for, a line each: a name, and then numbers and bytes. Bytes are
 * hex after a "=". A name that ends in "!" is called once, and any other until it is done. The answer is the status,
 * whether the operation is all zeros, and the output buffer. Each buffer has its exact size, for AddressSanitizer.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "xs_pake_spake2p.h"

static xsp_spake2p operation;
static xsp_spake2p_register_job job;
static long numbers[2];
static xsp_input inputs[3];
static xsp_output output;

static int is_zero(const void *memory, size_t size)
{
	const uint8_t *bytes = memory;
	return !bytes[0] && !memcmp(bytes, bytes + 1, size - 1);
}

static xsp_input decode(const char *hex)
{
	const size_t size = strlen(hex) / 2;
	uint8_t *bytes = size ? malloc(size) : NULL;
	for (size_t i = 0; i < size; i++)
		bytes[i] = (uint8_t)strtoul((char[]){hex[2 * i], hex[2 * i + 1], 0}, NULL, 16);
	return (xsp_input){bytes, size};
}

static xsp_output room(long size)
{
	if (!output.data)
		output = (xsp_output){calloc((size_t)size, 1), (size_t)size};
	return output;
}

static int repeat(const char *name)
{
	if (!strcmp(name, "output"))
		return xsp_spake2p_output(&operation, numbers[0], room(numbers[1]));
	if (!strcmp(name, "input"))
		return xsp_spake2p_input(&operation, numbers[0], inputs[0]);
	if (!strcmp(name, "shared_key"))
		return xsp_spake2p_shared_key(&operation, room(numbers[0]));
	if (!strcmp(name, "register_step"))
		return xsp_spake2p_register_step(&job, room(numbers[0]));
	abort();
}

static int call(const char *name, int is_once)
{
	if (!strcmp(name, "setup"))
		return xsp_spake2p_setup(&operation, numbers[0], inputs[0], inputs[1]);
	if (!strcmp(name, "set_context"))
		return xsp_spake2p_set_context(&operation, inputs[0], inputs[1], inputs[2]);
	if (!strcmp(name, "register_start"))
		return xsp_spake2p_register_start(&job, numbers[0], inputs[0], inputs[1], (uint32_t)numbers[1]);
	int status = repeat(name);
	while (!status && !is_once)
		status = repeat(name);
	return status;
}

int main(void)
{
	static char line[1 << 16];
	while (fgets(line, sizeof(line), stdin)) {
		const int is_once = strchr(line, '!') != NULL;
		const char *name = strtok(line, "! \n");
		size_t number_count = 0, input_count = 0;
		for (const char *word; (word = strtok(NULL, " \n"));)
			if (*word == '=')
				inputs[input_count++] = decode(word + 1);
			else
				numbers[number_count++] = atol(word);

		const int status = call(name, is_once);
		printf("%d %d ", status, strstr(name, "register") ? is_zero(&job, sizeof(job)) : is_zero(&operation, sizeof(operation)));
		for (size_t i = 0; i < output.size; i++)
			printf("%02x", output.data[i]);
		printf("\n");
		fflush(stdout);
		while (input_count)
			free((void *)inputs[--input_count].data);
		free(output.data);
		output = (xsp_output){NULL, 0};
	}
	return 0;
}
