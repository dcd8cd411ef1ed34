/* Proves a PIN to server.c, and sends it sealed messages. Each has a socket and a handshake of its own. */
#include <sys/time.h>

#include "exchange.h"

enum { MAX_REPEATS = 16 };

/* Sends a request, and returns the size of its reply, which is of the next kind and at least `least` bytes. */
static size_t ask(int udp, xsp_input request, xsp_output reply, size_t least)
{
	ssize_t size = send(udp, request.data, request.size, 0) < 0 ? -1 : recv(udp, reply.data, reply.size, 0);
	/* The network may repeat an earlier reply. */
	for (int repeats = 0; size > 0 && reply.data[0] < request.data[0] && repeats < MAX_REPEATS; repeats++)
		size = recv(udp, reply.data, reply.size, 0);
	if (size < 0)
		fail("no answer from the server", errno == EAGAIN ? "timed out" : strerror(errno));
	if ((size_t)size < least || reply.data[0] != request.data[0] + 1)
		fail("the server", "its answer is malformed");
	return (size_t)size;
}

static void deliver(int udp, uint32_t pin, xsp_input text)
{
	uint8_t hello[] = {HELLO}, parameters[MAX_PARAMETERS], key[XSP_SPAKE2P_PROVER_KEY_SIZE];
	const size_t size = ask(udp, FROM(hello), INTO(parameters), 5);
	const uint32_t iterations = (uint32_t)parameters[1] << 24 | parameters[2] << 16 | parameters[3] << 8 | parameters[4];
	if (iterations < MIN_ITERATIONS || iterations > MAX_ITERATIONS)
		fail("the server", "its iterations are out of range");
	xsp_spake2p prover;
	if (register_pin(XSP_SPAKE2P_PROVER, INTO(key), pin, (xsp_input){parameters + 5, size - 5}, iterations) < 0)
		fail("the PIN", "it gave no key");
	begin(&prover, FROM(key), (xsp_input){parameters, size});
	xsp_wipe(key, sizeof(key));

	uint8_t share[1 + XSP_SPAKE2P_SHARE_SIZE] = {SHARE}, answer[ANSWER_SIZE], message[MAX_MESSAGE] = {MESSAGE};
	session_keys keys;
	output(&prover, XSP_SPAKE2P_SHARE, share + 1, XSP_SPAKE2P_SHARE_SIZE);
	ask(udp, FROM(share), INTO(answer), sizeof(answer));
	input(&prover, XSP_SPAKE2P_SHARE, answer + 1, XSP_SPAKE2P_SHARE_SIZE);
	input(&prover, XSP_SPAKE2P_CONFIRM, answer + 1 + XSP_SPAKE2P_SHARE_SIZE, XSP_SPAKE2P_CONFIRM_SIZE);
	output(&prover, XSP_SPAKE2P_CONFIRM, message + 1, XSP_SPAKE2P_CONFIRM_SIZE);
	if (finish(&prover, &keys) < 0)
		fail("no key", "the PIN is wrong, or this is another server");

	uint8_t receipt[1 + TAG_SIZE];
	const xsp_output sealed = {message + MESSAGE_HEAD, text.size + TAG_SIZE};
	xsp_ccm_seal(sealed, FROM(keys.client), FROM(NONCE), TEXT(""), text, TAG_SIZE);
	ask(udp, (xsp_input){message, MESSAGE_HEAD + sealed.size}, INTO(receipt), sizeof(receipt));
	const int status = xsp_ccm_open(INTO(message), FROM(keys.server), FROM(NONCE), TEXT(""), (xsp_input){receipt + 1, TAG_SIZE}, TAG_SIZE);
	xsp_wipe(&keys, sizeof(keys));
	xsp_wipe_stack();
	if (status < 0)
		fail("the server", "its receipt is not authentic");
}

int main(int count, char *arguments[])
{
	if (count < 5) {
		fprintf(stderr, "usage: %s ADDRESS PORT PIN MESSAGE...\n", arguments[0]);
		return 2;
	}
	const uint32_t pin = number_from("PIN", arguments[3], 0, UINT32_MAX);
	for (int i = 4; i < count; i++) {
		if (strlen(arguments[i]) > MAX_TEXT)
			fail("MESSAGE", "must be at most 1,024 bytes");
		const int udp = open_socket(arguments[1], arguments[2], connect);
		const struct timeval patience = {.tv_sec = 10};
		setsockopt(udp, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
		deliver(udp, pin, TEXT(arguments[i]));
		close(udp);
		printf("delivered\n");
	}
	return 0;
}
