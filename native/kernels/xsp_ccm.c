/* AES-CCM (RFC 3610). Each AES call advances the CBC-MAC and makes the next block of key stream. */
#include "xsp_aes.h"

typedef struct {
	xsp_aes_key key;
	/* The MAC's columns and the key stream's, in turn. */
	uint32_t columns[8], counter[4];
	uint8_t tag[16];
} ccm_state;

static void advance(ccm_state *s, size_t block)
{
	XSP_UNROLL
	for (int i = 0; i < 4; i++)
		s->columns[2 * i + 1] = s->counter[i];
	s->columns[7] |= (uint32_t)(block >> 8) << 16 | (uint32_t)block << 24;
	xsp_aes_encrypt_columns(&s->key, s->columns);
}

static void add_to_mac(ccm_state *s, size_t at, size_t byte)
{
	s->columns[at / 4 * 2] ^= (uint32_t)(byte & 0xff) << 8 * (at % 4);
}

/* Takes in all but the text. The last block of the MAC is left for run() to encrypt. */
static void start(ccm_state *s, xsp_input key, xsp_input nonce, xsp_input aad, size_t size, size_t tag_size)
{
	uint8_t counter[16] = {(uint8_t)(14 - nonce.size)};
	memcpy(counter + 1, nonce.data, nonce.size);
	xsp_aes_expand(&s->key, key.data, key.size);
	for (int i = 0; i < 4; i++)
		s->columns[2 * i] = s->counter[i] = xsp_load_le(counter + 4 * i);
	add_to_mac(s, 0, (aad.size ? 0x40 : 0) | (tag_size - 2) << 2);
	add_to_mac(s, 14, size >> 8);
	add_to_mac(s, 15, size);
	if (!aad.size)
		return;
	advance(s, 0);
	add_to_mac(s, 0, aad.size >> 8);
	add_to_mac(s, 1, aad.size);
	for (size_t i = 0; i < aad.size; i++) {
		if ((i + 2) % 16 == 0)
			advance(s, 0);
		add_to_mac(s, (i + 2) % 16, aad.data[i]);
	}
}

XSP_INLINE void crypt_block(ccm_state *s, uint8_t block[16], uint32_t stream_in_text)
{
	XSP_UNROLL
	for (int i = 0; i < 4; i++) {
		const uint32_t word = xsp_load_le(block + 4 * i), stream = s->columns[2 * i + 1];
		s->columns[2 * i] ^= word ^ (stream & stream_in_text);
		xsp_store_le(block + 4 * i, word ^ stream);
	}
}

/* Moves the input to the output and works there, so that they may overlap. Leaves the tag in s->tag. */
static void run(ccm_state *s, uint8_t *output, const uint8_t *input, size_t size, int opening)
{
	const uint32_t stream_in_text = opening ? ~0u : 0;
	if (size && output != input)
		memmove(output, input, size);
	size_t block = 1;
	for (; size >= 16; size -= 16, output += 16) {
		advance(s, block++);
		/* RISC-V and Xtensa move a word at a time only where the compiler knows that it is aligned. */
		if (!XSP_ARMV7EM && (uintptr_t)output % 4 == 0)
			crypt_block(s, __builtin_assume_aligned(output, 4), stream_in_text);
		else
			crypt_block(s, output, stream_in_text);
	}
	if (size)
		advance(s, block);
	for (size_t i = 0; i < size; i++) {
		const uint32_t stream = s->columns[i / 4 * 2 + 1] >> 8 * (i % 4);
		add_to_mac(s, i, output[i] ^ (stream & stream_in_text));
		output[i] ^= (uint8_t)stream;
	}
	advance(s, 0);
	for (int i = 0; i < 4; i++)
		xsp_store_le(s->tag + 4 * i, s->columns[2 * i] ^ s->columns[2 * i + 1]);
}

int xsp_ccm_seal(xsp_output sealed, xsp_input key, xsp_input nonce, xsp_input aad, xsp_input text, size_t tag_size)
{
	int fault = xsp_ccm_check(key, nonce, aad, tag_size);
	if (fault || (fault = xsp_aead_check_seal(sealed, text, tag_size)))
		return fault;
	ccm_state s;
	start(&s, key, nonce, aad, text.size, tag_size);
	run(&s, sealed.data, text.data, text.size, 0);
	memcpy(sealed.data + text.size, s.tag, tag_size);
	xsp_wipe(&s, sizeof(s));
	return (int)(text.size + tag_size);
}

int xsp_ccm_open(xsp_output text, xsp_input key, xsp_input nonce, xsp_input aad, xsp_input sealed, size_t tag_size)
{
	int fault = xsp_ccm_check(key, nonce, aad, tag_size);
	if (fault || (fault = xsp_aead_check_open(text, sealed, tag_size)))
		return fault;
	const size_t size = sealed.size - tag_size;
	ccm_state s;
	uint8_t tag[16];
	memcpy(tag, sealed.data + size, tag_size);
	start(&s, key, nonce, aad, size, tag_size);
	run(&s, text.data, sealed.data, size, 1);
	int authentic = xsp_equal(s.tag, tag, tag_size);
	xsp_wipe(&s, sizeof(s));
	if (authentic)
		return (int)size;
	if (size)
		xsp_wipe(text.data, size);
	return XSP_NOT_AUTHENTIC;
}
