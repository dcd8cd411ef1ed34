/* Holds a verifier and never the PIN, and prints the messages of the clients that know the PIN. */
#include "exchange.h"

/* Each share tries one PIN. A product would keep the count in flash, so that a restart does not clear it. */
enum { MAX_GUESSES = 100, MAX_PEERS = 16 };

typedef struct {
	struct sockaddr_storage address;
	uint8_t share[XSP_SPAKE2P_SHARE_SIZE];
	uint64_t number; /* in the order of arrival, or 0 once its handshake has ended */
	xsp_spake2p verifier;
} peer;

static peer peers[MAX_PEERS];
static uint8_t key[XSP_SPAKE2P_VERIFIER_KEY_SIZE];
static unsigned guesses;
static uint64_t shares;
static uint32_t messages;

static void read_key(const char *path)
{
	FILE *file = fopen(path, "r");
	if (!file)
		fail(path, strerror(errno));
	size_t size = 0;
	while (size < sizeof(key) && fscanf(file, "%2hhx", &key[size]) == 1)
		size++;
	char more;
	const int is_whole = size == sizeof(key) && fscanf(file, " %c", &more) == EOF;
	fclose(file);
	if (!is_whole)
		fail(path, "must hold the 194 hex digits that xs_pake_verifier prints");
}

static peer *find(const struct sockaddr_storage *address)
{
	for (peer *each = peers; each < peers + MAX_PEERS; each++)
		if (!memcmp(&each->address, address, sizeof(*address)))
			return each;
	return NULL;
}

/* Control characters would command the terminal. Those from U+0080 to U+009F take two bytes in UTF-8. */
static void print_message(const uint8_t *text, int size)
{
	printf("message: ");
	for (int i = 0; i < size; i++) {
		const int is_wide_control = text[i] == 0xc2 && i + 1 < size && (text[i + 1] & 0xe0) == 0x80;
		putchar(is_wide_control || text[i] < ' ' || text[i] == 0x7f ? '?' : text[i]);
		i += is_wide_control;
	}
	printf("\n");
}

/* A place whose handshake has ended, or else the oldest. */
static peer *make_room(void)
{
	peer *oldest = peers;
	for (peer *each = peers; each < peers + MAX_PEERS; each++)
		if (each->number < oldest->number)
			oldest = each;
	return oldest;
}

/* These two return the size of the reply, or 0 for none. */
static size_t take_share(const struct sockaddr_storage *address, xsp_input request, xsp_input parameters, uint8_t *reply)
{
	peer *client = find(address);
	/* The network may repeat a datagram. Starting anew would void the answer that the client already has. */
	if (client && !memcmp(client->share, request.data + 1, sizeof(client->share)))
		return 0;
	if (guesses == MAX_GUESSES)
		fail("locked", "100 handshakes did not prove the PIN");
	guesses++;
	if (!client)
		client = make_room();
	client->address = *address;
	memcpy(client->share, request.data + 1, sizeof(client->share));
	client->number = ++shares;
	begin(&client->verifier, FROM(key), parameters);
	input(&client->verifier, XSP_SPAKE2P_SHARE, request.data + 1, XSP_SPAKE2P_SHARE_SIZE);
	output(&client->verifier, XSP_SPAKE2P_SHARE, reply + 1, XSP_SPAKE2P_SHARE_SIZE);
	const int status = output(&client->verifier, XSP_SPAKE2P_CONFIRM, reply + 1 + XSP_SPAKE2P_SHARE_SIZE, XSP_SPAKE2P_CONFIRM_SIZE);
	reply[0] = ANSWER;
	return status < 0 ? 0 : ANSWER_SIZE;
}

static size_t take_message(peer *client, xsp_input request, uint8_t *reply)
{
	session_keys keys;
	client->number = 0;
	input(&client->verifier, XSP_SPAKE2P_CONFIRM, request.data + 1, XSP_SPAKE2P_CONFIRM_SIZE);
	if (finish(&client->verifier, &keys) < 0)
		return 0;
	guesses--;

	uint8_t text[MAX_TEXT];
	const xsp_input sealed = {request.data + MESSAGE_HEAD, request.size - MESSAGE_HEAD};
	const int size = xsp_ccm_open(INTO(text), FROM(keys.client), FROM(NONCE), TEXT(""), sealed, TAG_SIZE);
	xsp_ccm_seal((xsp_output){reply + 1, TAG_SIZE}, FROM(keys.server), FROM(NONCE), TEXT(""), TEXT(""), TAG_SIZE);
	xsp_wipe(&keys, sizeof(keys));
	xsp_wipe_stack();
	if (size < 0)
		return 0;
	print_message(text, size);
	messages++;
	reply[0] = RECEIPT;
	return 1 + TAG_SIZE;
}

static void serve(int udp, xsp_input parameters)
{
	uint8_t request[MAX_MESSAGE], reply[ANSWER_SIZE];
	struct sockaddr_storage address = {0};
	socklen_t address_size = sizeof(address);
	const ssize_t size = recvfrom(udp, request, sizeof(request), 0, (struct sockaddr *)&address, &address_size);
	xsp_input answer = {reply, 0};
	if (size == 1 && request[0] == HELLO)
		answer = parameters;
	else if (size == 1 + XSP_SPAKE2P_SHARE_SIZE && request[0] == SHARE)
		answer.size = take_share(&address, (xsp_input){request, (size_t)size}, parameters, reply);
	else if (size >= MESSAGE_HEAD + TAG_SIZE && request[0] == MESSAGE && find(&address))
		answer.size = take_message(find(&address), (xsp_input){request, (size_t)size}, reply);
	if (answer.size)
		sendto(udp, answer.data, answer.size, 0, (struct sockaddr *)&address, address_size);
}

int main(int count, char *arguments[])
{
	if (count != 6 && count != 7) {
		fprintf(stderr, "usage: %s ADDRESS PORT VERIFIER_FILE SALT ITERATIONS [MESSAGES]\n", arguments[0]);
		return 2;
	}
	const xsp_input salt = TEXT(arguments[4]);
	const uint32_t iterations = number_from("ITERATIONS", arguments[5], MIN_ITERATIONS, MAX_ITERATIONS);
	const uint32_t wanted = count == 7 ? number_from("MESSAGES", arguments[6], 1, UINT32_MAX) : UINT32_MAX;
	if (salt.size > MAX_SALT)
		fail("SALT", "must be at most 32 bytes");
	uint8_t parameters[MAX_PARAMETERS] = {PARAMETERS, 0, (uint8_t)(iterations >> 16), (uint8_t)(iterations >> 8), (uint8_t)iterations};
	memcpy(parameters + 5, salt.data, salt.size);
	read_key(arguments[3]);
	/* A bad key should stop the server now, and not at its first client. */
	begin(&peers[0].verifier, FROM(key), TEXT(""));

	const int udp = open_socket(arguments[1], arguments[2], bind);
	struct sockaddr_storage own;
	socklen_t own_size = sizeof(own);
	char port[8];
	if (getsockname(udp, (struct sockaddr *)&own, &own_size) ||
	    getnameinfo((struct sockaddr *)&own, own_size, NULL, 0, port, sizeof(port), NI_NUMERICSERV))
		fail("the socket", "it has no port");
	setvbuf(stdout, NULL, _IOLBF, 0);
	printf("listening on port %s\n", port);
	while (messages < wanted)
		serve(udp, (xsp_input){parameters, 5 + salt.size});
	xsp_wipe(peers, sizeof(peers));
	xsp_wipe(key, sizeof(key));
	close(udp);
	return 0;
}
