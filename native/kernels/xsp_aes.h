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

/* The fault, if any, in the sizes of an AEAD's text and output. */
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
/* Encrypts both blocks in place. */
void xsp_aes_encrypt_pair(const xsp_aes_key *key, uint8_t first[16], uint8_t second[16]);

#endif
