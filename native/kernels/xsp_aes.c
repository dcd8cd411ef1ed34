/* AES's key schedule (FIPS 197), in the form that xsp_aes_rounds.c describes. */
#include "xsp_aes.h"

/* What the rounds' S-box leaves out, in each byte. */
#define S_BOX_CONSTANT 0x63636363u

uint32_t xsp_aes_sub_word(uint32_t word)
{
	/* One round between keys of zeros is SubBytes alone. */
	static const uint32_t zeros[2][8];
	uint32_t s[8];
	XSP_UNROLL
	for (int i = 0; i < 8; i++)
		s[i] = word;
	xsp_aes_rounds(s, zeros, 1);
	return s[0] ^ S_BOX_CONSTANT;
}

/* Turns a round key, whose four columns are its first words, into bit planes that lag as the state does. */
static void slice(uint32_t key[8], unsigned round)
{
	uint32_t columns[4];
	XSP_UNROLL
	for (int i = 0; i < 4; i++)
		columns[i] = key[i] ^ (round ? S_BOX_CONSTANT : 0);
	for (unsigned i = 0; i < 4; i++) {
		key[2 * i] = key[2 * i + 1] = (columns[i] & 0xff) | (columns[(i - round) % 4] & 0xff00) |
		                              (columns[(i - 2 * round) % 4] & 0xff0000) | (columns[(i + round) % 4] & 0xff000000);
	}
	xsp_aes_transpose(key);
}

void xsp_aes_expand(xsp_aes_key *expanded, const uint8_t *key, size_t size)
{
	const unsigned words = (unsigned)size / 4, rounds = words + 6;
	/* The last `words` words of the schedule. */
	uint32_t recent[8], word = 0, constant = 1;
	for (unsigned i = 0, at = 0; i < 4 * (rounds + 1); i++) {
		if (i < words)
			word = xsp_load_le(key + 4 * i);
		else {
			if (at == 0) {
				word = xsp_aes_sub_word(xsp_rotate(word, 8)) ^ constant;
				constant = (constant << 1) ^ (constant >> 7) * 0x11b;
			}
			else if (at == 4 && words == 8)
				word = xsp_aes_sub_word(word);
			word ^= recent[at];
		}
		expanded->keys[i / 4][i % 4] = recent[at] = word;
		if (++at == words)
			at = 0;
	}
	for (unsigned round = 0; round <= rounds; round++)
		slice(expanded->keys[round], round);
	expanded->rounds = rounds;
	xsp_wipe(recent, sizeof(recent));
}

void xsp_aes_encrypt_pair(const xsp_aes_key *key, uint8_t first[16], uint8_t second[16])
{
	uint32_t s[8];
	for (int column = 0; column < 4; column++) {
		s[2 * column] = xsp_load_le(first + 4 * column);
		s[2 * column + 1] = xsp_load_le(second + 4 * column);
	}
	xsp_aes_encrypt_columns(key, s);
	for (int column = 0; column < 4; column++) {
		xsp_store_le(first + 4 * column, s[2 * column]);
		xsp_store_le(second + 4 * column, s[2 * column + 1]);
	}
}
