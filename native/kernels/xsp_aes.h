/* AES encryption without look-up tables, two blocks at a time. */
#ifndef XSP_AES_H
#define XSP_AES_H

#include "xsp_internal.h"

typedef struct {
	uint32_t keys[15][8];
	unsigned rounds;
} xsp_aes_key;

/* size is 16, 24 or 32. */
void xsp_aes_expand(xsp_aes_key *expanded, const uint8_t *key, size_t size);
/* Encrypts both blocks in place. */
void xsp_aes_encrypt_pair(const xsp_aes_key *key, uint8_t first[16], uint8_t second[16]);

#endif
