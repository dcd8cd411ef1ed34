/* AES-CBC without padding, for libexchanger's data channel. Decryption is small rather than fast. */
#include "xs_pake_suites.h"
#include "xsp_aes.h"

static uint32_t rotate(uint32_t column, unsigned bits)
{
	return column >> bits | column << (32 - bits);
}

static uint32_t twice(uint32_t column)
{
	const uint32_t top = column >> 7 & 0x01010101;
	return (column & 0x7f7f7f7f) << 1 ^ top ^ top << 1 ^ top << 3 ^ top << 4;
}

/* Undoes the S-box's affine map on each byte. With that on both sides, the S-box becomes its own inverse. */
static uint32_t undo_affine(uint32_t column)
{
	uint32_t result = 0x05050505;
	for (unsigned bits = 1; bits <= 6; bits += bits / 3 + 2) {
		const uint32_t low = 0x01010101u * ((1u << bits) - 1);
		result ^= (column << bits & ~low) | (column >> (8 - bits) & low);
	}
	return result;
}

static uint32_t unmix(uint32_t column)
{
	column ^= twice(twice(column ^ rotate(column, 16)));
	const uint32_t pairs = column ^ rotate(column, 8);
	return twice(pairs) ^ rotate(column, 8) ^ rotate(pairs, 16);
}

static uint32_t column_at(const uint8_t *bytes)
{
	return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static int check(xsp_output output, xsp_input key, xsp_input iv, xsp_input data)
{
	if (!xsp_aes_takes(key.size))
		return XSP_BAD_KEY;
	if (iv.size != 16)
		return XSP_BAD_NONCE;
	return data.size % 16 || data.size > XSP_CCM_MAX_SIZE ? XSP_BAD_LENGTH : output.size < data.size ? XSP_OUTPUT_TOO_SMALL : 0;
}

int xsp_cbc_encrypt(xsp_output output, xsp_input key, xsp_input iv, xsp_input data)
{
	const int fault = check(output, key, iv, data);
	if (fault || !data.size)
		return fault;
	struct {
		xsp_aes_key key;
		uint8_t chain[16], spare[16];
	} s = {0};
	xsp_aes_expand(&s.key, key.data, key.size);
	memcpy(s.chain, iv.data, 16);
	memmove(output.data, data.data, data.size);
	for (uint8_t *block = output.data; block < output.data + data.size; block += 16) {
		for (int i = 0; i < 16; i++)
			s.chain[i] ^= block[i];
		xsp_aes_encrypt_pair(&s.key, s.chain, s.spare);
		memcpy(block, s.chain, 16);
	}
	xsp_wipe(&s, sizeof(s));
	return (int)data.size;
}

int xsp_cbc_decrypt(xsp_output output, xsp_input key, xsp_input iv, xsp_input data)
{
	const int fault = check(output, key, iv, data);
	if (fault || !data.size)
		return fault;
	struct {
		uint32_t keys[60], state[4], next[4];
		uint8_t chain[16];
	} s;
	const unsigned words = (unsigned)key.size / 4, rounds = words + 6;
	for (uint32_t i = 0, constant = 1; i < 4 * rounds + 4; i++) {
		uint32_t word = i < words ? column_at(key.data + 4 * i) : s.keys[i - 1];
		if (i >= words && i % words == 0) {
			word = xsp_aes_sub_word(rotate(word, 8)) ^ constant;
			constant = twice(constant);
		} else if (i >= words && words == 8 && i % 8 == 4)
			word = xsp_aes_sub_word(word);
		s.keys[i] = i < words ? word : word ^ s.keys[i - words];
	}
	memcpy(s.chain, iv.data, 16);
	memmove(output.data, data.data, data.size);
	for (uint8_t *block = output.data; block < output.data + data.size; block += 16) {
		for (unsigned c = 0; c < 4; c++)
			s.state[c] = column_at(block + 4 * c) ^ s.keys[4 * rounds + c];
		for (unsigned round = rounds; round--;) {
			for (unsigned c = 0; c < 4; c++) {
				uint32_t column = 0;
				for (unsigned row = 0; row < 4; row++)
					column |= s.state[(c - row) % 4] & 0xffu << 8 * row;
				column = undo_affine(xsp_aes_sub_word(undo_affine(column))) ^ s.keys[4 * round + c];
				s.next[c] = round ? unmix(column) : column;
			}
			memcpy(s.state, s.next, sizeof(s.state));
		}
		for (unsigned i = 0; i < 16; i++) {
			const uint8_t sealed = block[i];
			block[i] = (uint8_t)(s.state[i / 4] >> 8 * (i % 4)) ^ s.chain[i];
			s.chain[i] = sealed;
		}
	}
	xsp_wipe(&s, sizeof(s));
	return (int)data.size;
}
