/* One UDP socket. A peer is "ADDRESS:PORT", with an IPv6 address in brackets. */
#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>

#include "desktop.h"

static int udp = -1;

static struct addrinfo *parse(const char *address, const char *port)
{
	struct addrinfo hints = {.ai_socktype = SOCK_DGRAM, .ai_flags = AI_NUMERICHOST | AI_NUMERICSERV}, *found;
	return getaddrinfo(address, port, &hints, &found) ? NULL : found;
}

int udp_open(const char *address, const char *port)
{
	static board_frame reply;
	struct addrinfo *local = parse(address, port);
	struct sockaddr_storage bound;
	socklen_t size = sizeof(bound);
	char bound_port[8];
	if (!local)
		board_fail("not an IP address", address);
	udp = socket(local->ai_family, SOCK_DGRAM, 0);
	if (udp < 0 || bind(udp, local->ai_addr, local->ai_addrlen) || getsockname(udp, (struct sockaddr *)&bound, &size))
		board_fail("cannot listen on that address and port", strerror(errno));
	freeaddrinfo(local);
	getnameinfo((struct sockaddr *)&bound, size, NULL, 0, bound_port, sizeof(bound_port), NI_NUMERICSERV | NI_DGRAM);
	board_call(CALL_BOUND, bound_port, strlen(bound_port), &reply);
	return udp;
}

int udp_receive(board_frame *datagram)
{
	struct sockaddr_storage from;
	socklen_t from_size = sizeof(from);
	char address[BOARD_MAX_PEER - 12], port[8];
	ssize_t size = recvfrom(udp, datagram->data, sizeof(datagram->data), MSG_DONTWAIT, (struct sockaddr *)&from, &from_size);
	if (size < 0 || getnameinfo((struct sockaddr *)&from, from_size, address, sizeof(address), port, sizeof(port),
	                            NI_NUMERICHOST | NI_NUMERICSERV | NI_DGRAM))
		return 0;
	snprintf(datagram->peer, sizeof(datagram->peer), from.ss_family == AF_INET6 ? "[%s]:%s" : "%s:%s", address, port);
	datagram->kind = BOARD_DATAGRAM;
	datagram->size = (size_t)size;
	return 1;
}

void board_send(const void *data, size_t size, const char *peer)
{
	char address[BOARD_MAX_PEER];
	const char *colon = strrchr(peer, ':');
	const int brackets = peer[0] == '[';
	if (!colon)
		return;
	snprintf(address, sizeof(address), "%.*s", (int)(colon - peer) - 2 * brackets, peer + brackets);
	struct addrinfo *to = parse(address, colon + 1);
	if (to) {
		sendto(udp, data, size, MSG_DONTWAIT, to->ai_addr, to->ai_addrlen);
		freeaddrinfo(to);
	}
}
