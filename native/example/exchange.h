/*
 * The server and the client exchange six datagrams, each of which starts with its kind:
 *
 *   client                                      server
 *   HELLO                              ---->
 *                                      <----    PARAMETERS  iterations (4 bytes, big-endian), salt
 *   SHARE    shareP                    ---->
 *                                      <----    ANSWER      shareV, confirmV
 *   MESSAGE  confirmP, sealed text     ---->
 *                                      <----    RECEIPT     sealed empty text
 *
 * The context of SPAKE2+ is the PARAMETERS datagram. Nothing is sent again: if a datagram is lost, the client fails.
 */
#include <errno.h>
#include <netdb.h>
#include <sys/random.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common.h"

enum { HELLO = 1, PARAMETERS, SHARE, ANSWER, MESSAGE, RECEIPT };
enum { MIN_ITERATIONS = 1000, MAX_ITERATIONS = 100000, MAX_SALT = 32, MAX_TEXT = 1024, TAG_SIZE = 16 };
enum { MAX_PARAMETERS = 5 + MAX_SALT, ANSWER_SIZE = 1 + XSP_SPAKE2P_SHARE_SIZE + XSP_SPAKE2P_CONFIRM_SIZE };
enum { MESSAGE_HEAD = 1 + XSP_SPAKE2P_CONFIRM_SIZE, MAX_MESSAGE = MESSAGE_HEAD + MAX_TEXT + TAG_SIZE };

/* Each key seals one text and no more, which is why the nonce can be a constant. */
typedef struct {
	uint8_t client[16], server[16];
} session_keys;
static const uint8_t NONCE[13] = {0};

/* `attach` is bind or connect. */
static inline int open_socket(const char *address, const char *port, int (*attach)(int, const struct sockaddr *, socklen_t))
{
	const struct addrinfo hints = {.ai_socktype = SOCK_DGRAM, .ai_flags = AI_NUMERICHOST | AI_NUMERICSERV};
	struct addrinfo *found;
	number_from("PORT", port, 0, 65535);
	if (getaddrinfo(address, port, &hints, &found))
		fail(address, "not an IPv4 or IPv6 address");
	const int udp = socket(found->ai_family, SOCK_DGRAM, 0);
	const int error = udp < 0 || attach(udp, found->ai_addr, found->ai_addrlen) ? errno : 0;
	freeaddrinfo(found);
	if (error)
		fail(address, strerror(error));
	return udp;
}

/* A fault wipes the operation, and later calls then fail too. So a run of calls needs a check only after its last. */
static inline void begin(xsp_spake2p *operation, xsp_input key, xsp_input parameters)
{
	uint8_t random[XSP_SPAKE2P_RANDOM_SIZE];
	if (getentropy(random, sizeof(random)))
		fail("no randomness", strerror(errno));
	const int status = xsp_spake2p_setup(operation, XSP_SPAKE2P_RFC9383, key, FROM(random));
	xsp_wipe(random, sizeof(random));
	if (status < 0)
		fail("the key", "not a SPAKE2+ key on P-256");
	xsp_spake2p_set_context(operation, parameters, TEXT("client"), TEXT("server"));
}

static inline int output(xsp_spake2p *operation, enum xsp_spake2p_step step, uint8_t *bytes, size_t size)
{
	int status = 0;
	while (status == 0)
		status = xsp_spake2p_output(operation, step, (xsp_output){bytes, size});
	return status;
}

static inline int input(xsp_spake2p *operation, enum xsp_spake2p_step step, const uint8_t *bytes, size_t size)
{
	int status = 0;
	while (status == 0)
		status = xsp_spake2p_input(operation, step, (xsp_input){bytes, size});
	return status;
}

static inline int finish(xsp_spake2p *operation, session_keys *keys)
{
	uint8_t shared[XSP_SPAKE2P_SHARED_KEY_MAX_SIZE];
	int status = xsp_spake2p_shared_key(operation, INTO(shared));
	if (status > 0)
		status = xsp_hkdf_sha256((xsp_output){(uint8_t *)keys, sizeof(*keys)}, FROM(shared), TEXT(""), TEXT("session keys"));
	xsp_wipe(shared, sizeof(shared));
	return status;
}
