/* AES-GCM (NIST SP 800-38D). GHASH goes bit by bit, so it needs no table. */
#include "xs_pake_suites.h"
#include "xsp_aes.h"

typedef struct {
	xsp_aes_key key;
	uint32_t h[4];
	uint8_t hash[16], counter[16], stream[32];
} gcm_state;

static void multiply_by_h(gcm_state *s)
{
	uint32_t z[4] = {0}, v[4] = {s->h[0], s->h[1], s->h[2], s->h[3]};
	for (int bit = 0; bit < 128; bit++) {
		const uint32_t set = xsp_mask((s->hash[bit / 8] >> (7 - bit % 8)) & 1), feedback = 0xe1000000 & xsp_mask(v[3] & 1);
		XSP_UNROLL
		for (int i = 3; i >= 0; i--) {
			z[i] ^= v[i] & set;
			v[i] = (v[i] >> 1) ^ (i ? v[i - 1] << 31 : feedback);
		}
	}
	for (int i = 0; i < 4; i++)
		xsp_store_be(s->hash + 4 * i, z[i]);
}

static void absorb(gcm_state *s, xsp_input data)
{
	for (size_t i = 0; i < data.size; i++) {
		s->hash[i % 16] ^= data.data[i];
		if (i % 16 == 15 || i == data.size - 1)
			multiply_by_h(s);
	}
}

/* Takes in GHASH's second string, and the lengths of both. */
static void finish_hash(gcm_state *s, size_t first_size, xsp_input second)
{
	uint8_t lengths[16] = {0};
	xsp_store_be(lengths + 4, 8 * (uint32_t)first_size);
	xsp_store_be(lengths + 12, 8 * (uint32_t)second.size);
	absorb(s, second);
	absorb(s, (xsp_input){lengths, sizeof(lengths)});
}

/* Makes the key stream for two blocks, from so many past the first counter. */
static void make_stream(gcm_state *s, uint32_t block)
{
	for (uint32_t i = 0; i < 2; i++) {
		memcpy(s->stream + 16 * i, s->counter, 12);
		xsp_store_be(s->stream + 16 * i + 12, xsp_load_be(s->counter + 12) + block + i);
	}
	xsp_aes_encrypt_pair(&s->key, s->stream, s->stream + 16);
}

/* Takes in all but the text. */
static int start(gcm_state *s, xsp_input key, xsp_input nonce, xsp_input aad, size_t tag_size)
{
	const int fault = xsp_gcm_check(key, nonce, aad, tag_size);
	if (fault)
		return fault;
	memset(s, 0, sizeof(*s));
	xsp_aes_expand(&s->key, key.data, key.size);
	make_stream(s, 0);
	for (int i = 0; i < 4; i++)
		s->h[i] = xsp_load_be(s->stream + 4 * i);
	if (nonce.size == 12) {
		memcpy(s->counter, nonce.data, 12);
		s->counter[15] = 1;
	}
	else {
		finish_hash(s, 0, nonce);
		memcpy(s->counter, s->hash, 16);
		memset(s->hash, 0, 16);
	}
	absorb(s, aad);
	return 0;
}

static void make_tag(gcm_state *s, size_t aad_size, xsp_input ciphertext)
{
	finish_hash(s, aad_size, ciphertext);
	make_stream(s, 0);
	for (int i = 0; i < 16; i++)
		s->hash[i] ^= s->stream[i];
}

static void apply_stream(gcm_state *s, uint8_t *output, const uint8_t *input, size_t size)
{
	if (size)
		memmove(output, input, size);
	for (size_t i = 0; i < size; i++) {
		if (i % 32 == 0)
			make_stream(s, (uint32_t)i / 16 + 1);
		output[i] ^= s->stream[i % 32];
	}
}

int xsp_gcm_seal(xsp_output sealed, xsp_input key, xsp_input nonce, xsp_input aad, xsp_input text, size_t tag_size)
{
	gcm_state s;
	int status = start(&s, key, nonce, aad, tag_size);
	status = status ? status : xsp_aead_check_seal(sealed, text, tag_size);
	if (!status) {
		apply_stream(&s, sealed.data, text.data, text.size);
		make_tag(&s, aad.size, (xsp_input){sealed.data, text.size});
		memcpy(sealed.data + text.size, s.hash, tag_size);
		status = (int)(text.size + tag_size);
	}
	xsp_wipe(&s, sizeof(s));
	return status;
}

int xsp_gcm_open(xsp_output text, xsp_input key, xsp_input nonce, xsp_input aad, xsp_input sealed, size_t tag_size)
{
	gcm_state s;
	int status = start(&s, key, nonce, aad, tag_size);
	status = status ? status : xsp_aead_check_open(text, sealed, tag_size);
	if (!status) {
		const size_t size = sealed.size - tag_size;
		make_tag(&s, aad.size, (xsp_input){sealed.data, size});
		status = xsp_equal(s.hash, sealed.data + size, tag_size) ? (int)size : XSP_NOT_AUTHENTIC;
		if (status > 0)
			apply_stream(&s, text.data, sealed.data, size);
	}
	xsp_wipe(&s, sizeof(s));
	return status;
}
