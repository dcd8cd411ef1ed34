/* AES encryption without look-up tables, two blocks at a time. */
#ifndef XSP_AES_H
#define XSP_AES_H

#include "xsp_internal.h"

typedef struct {
	uint32_t keys[15][8];
	unsigned rounds;
} xsp_aes_key;

XSP_INLINE int xsp_aes_takes(size_t key_size)
{
	return key_size == 16 || key_size == 24 || key_size == 32;
}

/* These give the fault, if any, in the sizes of an AEAD's arguments. */

XSP_INLINE int xsp_aead_check(xsp_input key, int nonce_fits, xsp_input aad, int tag_fits)
{
	if (!xsp_aes_takes(key.size))
		return XSP_BAD_KEY;
	return !nonce_fits ? XSP_BAD_NONCE : !tag_fits ? XSP_BAD_TAG_LENGTH : aad.size > XSP_CCM_MAX_SIZE ? XSP_BAD_LENGTH : 0;
}

XSP_INLINE int xsp_ccm_check(xsp_input key, xsp_input nonce, xsp_input aad, size_t tag)
{
	return xsp_aead_check(key, nonce.size >= 7 && nonce.size <= 13, aad, tag >= 4 && tag <= 16 && tag % 2 == 0);
}

XSP_INLINE int xsp_gcm_check(xsp_input key, xsp_input nonce, xsp_input aad, size_t tag)
{
	return xsp_aead_check(key, nonce.size >= 8 && nonce.size <= 256, aad, tag == 4 || tag == 8 || (tag >= 12 && tag <= 16));
}

XSP_INLINE int xsp_aead_check_seal(xsp_output sealed, xsp_input text, size_t tag_size)
{
	return text.size > XSP_CCM_MAX_SIZE ? XSP_BAD_LENGTH : sealed.size < text.size + tag_size ? XSP_OUTPUT_TOO_SMALL : 0;
}

XSP_INLINE int xsp_aead_check_open(xsp_output text, xsp_input sealed, size_t tag_size)
{
	if (sealed.size < tag_size)
		return XSP_NOT_AUTHENTIC;
	return sealed.size - tag_size > XSP_CCM_MAX_SIZE ? XSP_BAD_LENGTH : text.size < sealed.size - tag_size ? XSP_OUTPUT_TOO_SMALL : 0;
}

/* size is 16, 24 or 32. */
void xsp_aes_expand(xsp_aes_key *expanded, const uint8_t *key, size_t size);
/* The S-box, on each of four bytes. */
uint32_t xsp_aes_sub_word(uint32_t word);
/* Between columns and bit planes. Its own inverse. */
void xsp_aes_transpose(uint32_t state[8]);
/* Runs 1, 10, 12 or 14 rounds on columns, with one key more than that. The last round has no MixColumns. */
void xsp_aes_rounds(uint32_t columns[8], const uint32_t keys[][8], unsigned rounds);

/* Encrypts two blocks in place. Word 2 * column + block holds that column, its first byte lowest. */
XSP_INLINE void xsp_aes_encrypt_columns(const xsp_aes_key *key, uint32_t columns[8])
{
	xsp_aes_rounds(columns, key->keys, key->rounds);
}

/* The same for bytes. */
void xsp_aes_encrypt_pair(const xsp_aes_key *key, uint8_t first[16], uint8_t second[16]);

#endif
