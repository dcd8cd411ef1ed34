/* AES-CMAC (RFC 4493). */
#include "xs_pake_suites.h"
#include "xsp_aes.h"

static void double_block(uint8_t block[16])
{
	const uint8_t feedback = 0x87 & xsp_mask(block[0] >> 7);
	for (int i = 0; i < 15; i++)
		block[i] = (uint8_t)(block[i] << 1 | block[i + 1] >> 7);
	block[15] = (uint8_t)(block[15] << 1) ^ feedback;
}

int xsp_cmac(xsp_output tag, xsp_input key, xsp_input message)
{
	if (!xsp_aes_takes(key.size))
		return XSP_BAD_KEY;
	if (tag.size < 16)
		return XSP_OUTPUT_TOO_SMALL;
	struct {
		xsp_aes_key key;
		uint8_t mac[16], subkey[16], spare[16];
	} s = {0};
	xsp_aes_expand(&s.key, key.data, key.size);
	xsp_aes_encrypt_pair(&s.key, s.subkey, s.spare);
	for (size_t i = 0; i < message.size; i++) {
		if (i && i % 16 == 0)
			xsp_aes_encrypt_pair(&s.key, s.mac, s.spare);
		s.mac[i % 16] ^= message.data[i];
	}
	double_block(s.subkey);
	if (!message.size || message.size % 16) {
		s.mac[message.size % 16] ^= 0x80;
		double_block(s.subkey);
	}
	for (int i = 0; i < 16; i++)
		s.mac[i] ^= s.subkey[i];
	xsp_aes_encrypt_pair(&s.key, s.mac, s.spare);
	memcpy(tag.data, s.mac, 16);
	xsp_wipe(&s, sizeof(s));
	return 16;
}
