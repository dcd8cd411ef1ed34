/* HMAC (RFC 2104) and HKDF (RFC 5869) over SHA-256. */
#include "xsp_sha256.h"

static void absorb_pad(xsp_sha256_context *context, uint32_t pad[16], uint32_t change)
{
	for (int i = 0; i < 16; i++)
		pad[i] ^= change;
	xsp_sha256_start(context);
	xsp_sha256_update(context, (const uint8_t *)pad, 64);
}

void xsp_hmac_start(xsp_sha256_context *inner, uint32_t outer[8], xsp_input key)
{
	uint32_t pad[16] = {0};
	if (key.size > sizeof(pad))
		xsp_sha256((xsp_output){(uint8_t *)pad, sizeof(pad)}, key);
	else if (key.size)
		memcpy(pad, key.data, key.size);
	absorb_pad(inner, pad, 0x5c5c5c5c);
	memcpy(outer, inner->state, sizeof(inner->state));
	absorb_pad(inner, pad, 0x5c5c5c5c ^ 0x36363636);
	xsp_wipe(pad, sizeof(pad));
}

void xsp_hmac_finish(xsp_sha256_context *inner, const uint32_t outer[8], uint8_t tag[XSP_SHA256_SIZE])
{
	xsp_sha256_finish(inner, tag);
	memcpy(inner->state, outer, sizeof(inner->state));
	inner->length = 64;
	xsp_sha256_update(inner, tag, XSP_SHA256_SIZE);
	xsp_sha256_finish(inner, tag);
}

int xsp_hmac_sha256(xsp_output tag, xsp_input key, xsp_input message)
{
	if (tag.size < XSP_SHA256_SIZE)
		return XSP_OUTPUT_TOO_SMALL;
	xsp_sha256_context inner;
	uint32_t outer[8];
	xsp_hmac_start(&inner, outer, key);
	xsp_sha256_update(&inner, message.data, message.size);
	xsp_hmac_finish(&inner, outer, tag.data);
	xsp_wipe(outer, sizeof(outer));
	return XSP_SHA256_SIZE;
}

int xsp_hkdf_sha256(xsp_output output, xsp_input key, xsp_input salt, xsp_input info)
{
	if (output.size < 1 || output.size > 255 * XSP_SHA256_SIZE)
		return XSP_BAD_LENGTH;
	uintptr_t output_at = (uintptr_t)output.data, info_at = (uintptr_t)info.data;
	if (info.size && output_at < info_at + info.size && info_at < output_at + output.size)
		return XSP_OVERLAP;

	struct {
		xsp_sha256_context keyed, inner;
		uint32_t outer[8];
		uint8_t block[XSP_SHA256_SIZE];
	} s;
	xsp_hmac_sha256((xsp_output){s.block, sizeof(s.block)}, salt, key);
	xsp_hmac_start(&s.keyed, s.outer, (xsp_input){s.block, sizeof(s.block)});
	uint8_t counter = 1;
	for (size_t done = 0; done < output.size; done += sizeof(s.block), counter++) {
		size_t left = output.size - done;
		s.inner = s.keyed;
		xsp_sha256_update(&s.inner, s.block, done ? sizeof(s.block) : 0);
		xsp_sha256_update(&s.inner, info.data, info.size);
		xsp_sha256_update(&s.inner, &counter, 1);
		xsp_hmac_finish(&s.inner, s.outer, s.block);
		memcpy(output.data + done, s.block, left < sizeof(s.block) ? left : sizeof(s.block));
	}
	xsp_wipe(&s, sizeof(s));
	return (int)output.size;
}
