/* The board's flash, randomness, datagrams and supervisor, as hosts/simulator/xs/board.ts calls them. */
#include <string.h>

#include "board.h"
#include "xsp_binding.h"

static void check(xsMachine *the, const char *refusal)
{
	if (refusal)
		xsUnknownError("%s", refusal);
}

void host_xs_random(xsMachine *the)
{
	xsp_output bytes = xsp_output_at(the, 0);
	check(the, board_random(bytes.data, bytes.size));
}

void host_xs_flash_blocks(xsMachine *the)
{
	xsmcSetInteger(xsResult, (xsIntegerValue)board_flash_blocks());
}

void host_xs_flash_read(xsMachine *the)
{
	xsp_output bytes = xsp_output_at(the, 1);
	check(the, board_flash_read(xsp_count_at(the, 0), bytes.data, bytes.size));
}

void host_xs_flash_write(xsMachine *the)
{
	xsp_input bytes = xsp_input_at(the, 1);
	check(the, board_flash_write(xsp_count_at(the, 0), bytes.data, bytes.size));
}

void host_xs_flash_erase(xsMachine *the)
{
	check(the, board_flash_erase(xsp_count_at(the, 0)));
}

void host_xs_send(xsMachine *the)
{
	const char *peer = xsmcToString(xsArg(1));
	xsp_input bytes = xsp_input_at(the, 0);
	board_send(bytes.data, bytes.size, peer);
}

void host_xs_call(xsMachine *the)
{
	static board_frame reply;
	xsp_input request;
	if (xsmcTypeOf(xsArg(1)) == xsReferenceType)
		request = xsp_input_at(the, 1);
	else {
		const char *text = xsmcToString(xsArg(1));
		request = (xsp_input){(const uint8_t *)text, strlen(text)};
	}
	if (request.size > 0xffff)
		xsRangeError("a call to the supervisor holds at most 65535 bytes");
	board_call((uint8_t)xsp_count_at(the, 0), request.data, request.size, &reply);
	xsmcSetArrayBuffer(xsResult, reply.data, (xsIntegerValue)reply.size);
}

void host_xs_reset(xsMachine *the)
{
	(void)the;
	board_reset();
}
