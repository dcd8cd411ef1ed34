/* The functions of modules/support/bytes.ts, for which the interpreter would spend hundreds of instructions a byte. */
#include <string.h>

#include "xsp_binding.h"

/* So many bytes of an argument, from an offset. */
static uint8_t *part_of(xsMachine *the, int index, int writable, uint32_t at, uint32_t size)
{
	const xsp_output bytes = xsp_buffer_at(the, index, writable);
	if (at > bytes.size || size > bytes.size - at)
		xsRangeError("outside the bytes");
	return bytes.data + at;
}

/* A negative number becomes one that no buffer reaches. */
static uint32_t integer_at(xsMachine *the, int index)
{
	return (uint32_t)xsmcToInteger(*xsp_argument(the, index));
}

/* A built-in's name has the same number in every machine of a firmware, so each is looked up once. */
static xsIdentifier id_of(xsMachine *the, xsIdentifier *id, const char *name)
{
	return *id ? *id : (*id = xsID(name));
}

static void wrap_result(xsMachine *the)
{
	static xsIdentifier id;
	xsResult = xsNew1(xsGlobal, id_of(the, &id, "Uint8Array"), xsResult);
}

/* Of an argument that is an array. It uses the first variable. */
static int length_of(xsMachine *the, int index)
{
	static xsIdentifier id;
	xsmcGet(xsVar(0), *xsp_argument(the, index), id_of(the, &id, "length"));
	return xsmcToInteger(xsVar(0));
}

/* The parts are walked twice: to measure them, and to write them to the result. */
typedef struct {
	size_t at;
	/* Of the number that comes next, or -1. */
	int size;
	int writing;
} packer;

static void put(xsMachine *the, packer *state, const void *data, size_t size)
{
	if (state->writing) {
		void *result;
		xsUnsignedValue room;
		xsmcGetBufferWritable(xsResult, &result, &room);
		if (size > room - state->at)
			xsRangeError("outside the bytes");
		memcpy((uint8_t *)result + state->at, data, size);
	}
	state->at += size;
}

static void pack_part(xsMachine *the, packer *state, xsSlot *part)
{
	if (state->size >= 0) {
		const uint32_t number = state->writing && state->size ? (uint32_t)xsmcToInteger(*part) : 0;
		const uint8_t bytes[4] = {(uint8_t)number, (uint8_t)(number >> 8), (uint8_t)(number >> 16), (uint8_t)(number >> 24)};
		put(the, state, bytes, (size_t)state->size);
		state->size = -1;
	}
	else if (xsmcTypeOf(*part) == xsReferenceType) {
		void *data;
		xsUnsignedValue size;
		xsmcGetBufferReadable(*part, &data, &size);
		put(the, state, data, size);
	}
	else if ((unsigned)(state->size = xsmcToInteger(*part)) > 4)
		xsRangeError("a number has 0 to 4 bytes");
}

static size_t pack_all(xsMachine *the, int writing)
{
	packer state = {0, -1, writing};
	for (int i = 0, count = xsmcArgc; i < count; i++) {
		if (xsmcTypeOf(xsArg(i)) != xsReferenceType || !xsmcIsInstanceOf(xsArg(i), xsArrayPrototype)) {
			pack_part(the, &state, &xsArg(i));
			continue;
		}
		for (int j = 0, length = length_of(the, i); j < length; j++) {
			xsmcGetIndex(xsVar(0), xsArg(i), j);
			pack_part(the, &state, &xsVar(0));
		}
	}
	return state.at;
}

void xsp_xs_pack(xsMachine *the)
{
	xsmcVars(1);
	const size_t size = pack_all(the, 0);
	xsmcSetArrayBuffer(xsResult, NULL, (xsIntegerValue)size);
	pack_all(the, 1);
	wrap_result(the);
}

void xsp_xs_pack_with_lengths(xsMachine *the)
{
	xsmcVars(1);
	uint32_t at = 0;
	for (int i = 0, count = length_of(the, 0); i < count; i++) {
		void *data;
		xsUnsignedValue size;
		xsmcGetIndex(xsVar(0), xsArg(0), i);
		xsmcGetBufferReadable(xsVar(0), &data, &size);
		if (xsmcArgc > 1 && xsmcTypeOf(xsArg(1)) != xsUndefinedType) {
			uint8_t *next = part_of(the, 1, 1, at, 8 + size);
			for (uint32_t byte = 0, rest = size; byte < 8; byte++, rest >>= 8)
				*next++ = (uint8_t)rest;
			memcpy(next, data, size);
		}
		at += 8 + size;
	}
	xsmcSetInteger(xsResult, (xsIntegerValue)at);
}

void xsp_xs_copy_bytes(xsMachine *the)
{
	const uint32_t at = integer_at(the, 1), from = integer_at(the, 3), size = integer_at(the, 4) - from;
	memmove(part_of(the, 0, 1, at, size), part_of(the, 2, 0, from, size), size);
}

static uint32_t read_number(xsMachine *the, uint32_t size)
{
	const uint8_t *bytes = part_of(the, 0, 0, integer_at(the, 1), size);
	uint32_t number = 0;
	while (size--)
		number = number << 8 | bytes[size];
	return number;
}

void xsp_xs_read_int32(xsMachine *the)
{
	const uint32_t number = read_number(the, 4);
	xsmcSetInteger(xsResult, (xsIntegerValue)number);
}

void xsp_xs_read_uint(xsMachine *the)
{
	const uint32_t number = read_number(the, integer_at(the, 2));
	if (number >> 31)
		xsmcSetNumber(xsResult, number);
	else
		xsmcSetInteger(xsResult, (xsIntegerValue)number);
}

void xsp_xs_write_uint(xsMachine *the)
{
	uint32_t at = integer_at(the, 1), size = integer_at(the, 2), number = integer_at(the, 3);
	for (uint8_t *bytes = part_of(the, 0, 1, at, size); size--; number >>= 8)
		*bytes++ = (uint8_t)number;
}

/*
 * XS keeps a string as UTF-8, but with a zero as C0 80, and with each half of a surrogate pair as it was
 * given. Each of these two converts, and returns the new size, or -1. Without `to` it only measures.
 */

static int from_utf8(uint8_t *to, const uint8_t *from, size_t size)
{
	int length = 0;
	for (unsigned missing = 0, lowest = 0x80, highest = 0xbf;; size--) {
		if (!size)
			return missing ? -1 : length;
		unsigned byte = *from++;
		if (missing) {
			if (byte < lowest || byte > highest)
				return -1;
			missing--;
			lowest = 0x80;
			highest = 0xbf;
		}
		else if (byte >= 0x80) {
			/* Table 3-7 of the Unicode standard. */
			if (byte < 0xc2 || byte > 0xf4)
				return -1;
			missing = 1 + (byte >= 0xe0) + (byte >= 0xf0);
			lowest = byte == 0xe0 ? 0xa0 : byte == 0xf0 ? 0x90 : 0x80;
			highest = byte == 0xed ? 0x9f : byte == 0xf4 ? 0x8f : 0xbf;
		}
		else if (!byte) {
			if (to)
				to[length] = 0xc0;
			length++;
			byte = 0x80;
		}
		if (to)
			to[length] = (uint8_t)byte;
		length++;
	}
}

static int to_utf8(uint8_t *to, const uint8_t *from)
{
	int size = 0;
	while (*from) {
		uint8_t bytes[4] = {*from++};
		size_t count = 1;
		if (bytes[0] == 0xc0)
			bytes[0] = *from++ & 0x3f;
		else if (bytes[0] == 0xed && from[0] >= 0xa0) {
			if (from[0] >= 0xb0 || from[2] != 0xed || from[3] < 0xb0)
				return -1;
			const unsigned plane = (from[0] & 15) + 1;
			bytes[0] = (uint8_t)(0xf0 | plane >> 2);
			bytes[1] = (uint8_t)(0x80 | (plane & 3) << 4 | (from[1] >> 2 & 15));
			bytes[2] = (uint8_t)(0x80 | (from[1] & 3) << 4 | (from[3] & 15));
			bytes[3] = from[4];
			count = 4;
			from += 5;
		}
		for (size_t i = 0; to && i < count; i++)
			*to++ = bytes[i];
		size += (int)count;
	}
	return size;
}

/* Gives undefined for bytes that are not UTF-8. */
void xsp_xs_decode_text(xsMachine *the)
{
	xsp_input bytes = XSP_IN(0);
	const int length = from_utf8(NULL, bytes.data, bytes.size);
	if (length < 0)
		return;
	xsmcSetStringBuffer(xsResult, NULL, length);
	bytes = XSP_IN(0);
	from_utf8((uint8_t *)xsmcToString(xsResult), bytes.data, bytes.size);
}

/* Gives undefined for text that holds half of a surrogate pair. */
void xsp_xs_encode_text(xsMachine *the)
{
	const int size = to_utf8(NULL, (const uint8_t *)xsmcToString(*xsp_argument(the, 0)));
	if (size < 0)
		return;
	uint8_t *bytes = xsmcSetArrayBuffer(xsResult, NULL, size);
	to_utf8(bytes, (const uint8_t *)xsmcToString(xsArg(0)));
	wrap_result(the);
}
