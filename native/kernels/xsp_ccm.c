/* AES-CCM (RFC 3610). Each AES call advances the CBC-MAC and makes the next block of key stream. */
#include "xsp_aes.h"

typedef struct {
	xsp_aes_key key;
	__attribute__((aligned(4))) uint8_t mac[16], counter[16], stream[16];
} ccm_state;

static void advance(ccm_state *s, size_t block)
{
	__builtin_memcpy(s->stream, s->counter, 16);
	s->stream[14] = (uint8_t)(block >> 8);
	s->stream[15] = (uint8_t)block;
	xsp_aes_encrypt_pair(&s->key, s->mac, s->stream);
}

/* Takes in all but the text. The last block of the MAC is left for run() to encrypt. */
static void start(ccm_state *s, xsp_input key, xsp_input nonce, xsp_input aad, size_t size, size_t tag_size)
{
	xsp_aes_expand(&s->key, key.data, key.size);
	memset(s->counter, 0, 16);
	s->counter[0] = (uint8_t)(14 - nonce.size);
	memcpy(s->counter + 1, nonce.data, nonce.size);
	memcpy(s->mac, s->counter, 16);
	s->mac[0] |= (uint8_t)((aad.size ? 0x40 : 0) | (tag_size - 2) << 2);
	s->mac[14] = (uint8_t)(size >> 8);
	s->mac[15] = (uint8_t)size;
	if (!aad.size)
		return;
	advance(s, 0);
	s->mac[0] ^= (uint8_t)(aad.size >> 8);
	s->mac[1] ^= (uint8_t)aad.size;
	for (size_t i = 0; i < aad.size; i++) {
		if ((i + 2) % 16 == 0)
			advance(s, 0);
		s->mac[(i + 2) % 16] ^= aad.data[i];
	}
}

/* Moves the input to the output and works there, so that they may overlap. Leaves the tag in s->mac. */
static void run(ccm_state *s, uint8_t *output, const uint8_t *input, size_t size, int opening)
{
	const uint32_t stream_in_text = opening ? ~0u : 0;
	if (size && output != input)
		memmove(output, input, size);
	for (size_t at = 0; at < size; at += 16) {
		size_t count = size - at < 16 ? size - at : 16;
		advance(s, at / 16 + 1);
		size_t i = 0;
		for (; i + 4 <= count; i += 4) {
			const uint32_t word = xsp_load_le(output + at + i), stream = xsp_load_le(s->stream + i);
			xsp_store_le(s->mac + i, xsp_load_le(s->mac + i) ^ word ^ (stream & stream_in_text));
			xsp_store_le(output + at + i, word ^ stream);
		}
		for (; i < count; i++) {
			s->mac[i] ^= (uint8_t)(output[at + i] ^ (s->stream[i] & stream_in_text));
			output[at + i] ^= s->stream[i];
		}
	}
	advance(s, 0);
	for (int i = 0; i < 16; i++)
		s->mac[i] ^= s->stream[i];
}

int xsp_ccm_seal(xsp_output sealed, xsp_input key, xsp_input nonce, xsp_input aad, xsp_input text, size_t tag_size)
{
	int fault = xsp_ccm_check(key, nonce, aad, tag_size);
	if (fault || (fault = xsp_aead_check_seal(sealed, text, tag_size)))
		return fault;
	ccm_state s;
	start(&s, key, nonce, aad, text.size, tag_size);
	run(&s, sealed.data, text.data, text.size, 0);
	memcpy(sealed.data + text.size, s.mac, tag_size);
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
	int authentic = xsp_equal(s.mac, tag, tag_size);
	xsp_wipe(&s, sizeof(s));
	if (authentic)
		return (int)size;
	if (size)
		xsp_wipe(text.data, size);
	return XSP_NOT_AUTHENTIC;
}
