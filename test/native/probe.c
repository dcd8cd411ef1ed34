/*
 * Runs the probes that a test asks for. A request is a secret and then a probe's name. On the desktop the secret
 * is undefined to Valgrind; on an emulated chip the supervisor reads the instruction counter around each probe.
 */
#include <string.h>

#include "probe.h"

uint8_t secret[SECRET_SIZE], output[512];
const uint8_t public_bytes[128] = {1};

static struct {
	uint8_t secret[SECRET_SIZE];
	char name[32];
} request;

static struct {
	int32_t status;
	uint8_t bytes[2000];
} result;
static size_t kept;

int keep(int status)
{
	if (status > 0) {
		memcpy(result.bytes + kept, output, (size_t)status);
		kept += (size_t)status;
	}
	return status;
}

static const probe *prepare(void)
{
	const probe *found = probes;
	while (strcmp(found->name, request.name))
		found++;
	memcpy(secret, request.secret, sizeof(secret));
	if (found->prepare)
		found->prepare();
	kept = 0;
	return found;
}

#ifdef __linux__

#include <stdio.h>
#include <valgrind/memcheck.h>

int main(int count, char **arguments)
{
	FILE *requests = fopen(arguments[count - 1], "rb");
	while (fread(&request, sizeof(request), 1, requests)) {
		VALGRIND_MAKE_MEM_UNDEFINED(request.secret, sizeof(request.secret));
		result.status = prepare()->run();
		VALGRIND_MAKE_MEM_DEFINED(result.bytes, kept);
		printf("%d ", (int)result.status);
		for (size_t i = 0; i < kept; i++)
			printf("%02x", result.bytes[i]);
		printf("\n");
	}
	return 0;
}

#else

#include "chip.h"

enum { ASK = 1, START, STOP };

static void call(uint8_t kind, const void *data, size_t size, void *reply, size_t reply_size)
{
	bridge_send(kind, NULL, 0, data, size);
	bridge_receive(reply, &reply_size);
}

int main(void)
{
	bridge_open();
	for (;;) {
		call(ASK, NULL, 0, &request, sizeof(request));
		const probe *asked = prepare();
		call(START, NULL, 0, NULL, 0);
		result.status = asked->run();
		call(STOP, &result, sizeof(result.status) + kept, NULL, 0);
	}
}

#endif
