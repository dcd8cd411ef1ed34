/* The nRF52840's CryptoCell 310, through nrf_crypto of the nRF5 SDK 17.0.2. */
#include "nrf_crypto.h"
#include "nrf_delay.h"

#include "xsp_aes.h"
#include "xsp_stage.h"

/* The BLE stack shares the hardware, and nrf_crypto does not wait for its lock. One ECDH holds it for some 20 ms. */
#define BUSY_TRIES 200
#define BUSY_PAUSE_US 500

/* Sets `code` to the result of a call, which is made again while the hardware is busy. */
#define WHEN_FREE(code, call)                                           \
	for (int tries = BUSY_TRIES; tries--; nrf_delay_us(BUSY_PAUSE_US)) { \
		if ((code = start()) || (code = (call)) != NRF_ERROR_CRYPTO_BUSY) \
			break;                                                      \
	}

/* nrf_crypto_init does not guard against a second call, and BLE may have made the first. */
static ret_code_t start(void)
{
	return nrf_crypto_is_initialized() ? NRF_SUCCESS : nrf_crypto_init();
}

static int status_of(ret_code_t code, size_t size)
{
	if (code == NRF_ERROR_CRYPTO_AEAD_INVALID_MAC)
		return XSP_NOT_AUTHENTIC;
	return code == NRF_SUCCESS ? (int)size : XSP_HARDWARE_FAILURE(code);
}

/* A hash, or with a key an HMAC. */
static int digest(xsp_output output, xsp_input key, xsp_input message)
{
	size_t size = XSP_SHA256_SIZE;
	if (output.size < size)
		return XSP_OUTPUT_TOO_SMALL;
	/* nrf_crypto refuses an empty message. */
	if (!message.size)
		return XSP_NOT_SUPPORTED;
	const xsp_stage stage = xsp_stage_open(size, (xsp_input *[]){&key, &message, NULL});
	if (!stage.output)
		return XSP_NO_MEMORY;
	union {
		nrf_crypto_hash_context_t hash;
		nrf_crypto_hmac_context_t hmac;
	} context;
	ret_code_t code;
	WHEN_FREE(code, key.size ? nrf_crypto_hmac_calculate(&context.hmac, &g_nrf_crypto_hmac_sha256_info, stage.output, &size,
	                                                     key.data, key.size, message.data, message.size)
	                         : nrf_crypto_hash_calculate(&context.hash, &g_nrf_crypto_hash_sha256_info, message.data,
	                                                     message.size, stage.output, &size))
	xsp_wipe(&context, sizeof(context));
	return xsp_stage_close(stage, output, status_of(code, XSP_SHA256_SIZE));
}

int xsp_cc310_sha256(xsp_output output, xsp_input message)
{
	return digest(output, (xsp_input){NULL, 0}, message);
}

int xsp_cc310_hmac_sha256(xsp_output tag, xsp_input key, xsp_input message)
{
	/* The hardware takes a key's size in 16 bits. */
	return key.size > 0xffff ? XSP_NOT_SUPPORTED : digest(tag, xsp_hmac_key(key), message);
}

static int ccm(int sealing, xsp_output output, xsp_input key, xsp_input nonce, xsp_input aad, xsp_input input, size_t tag_size)
{
	int fault = xsp_ccm_check(key, nonce, aad, tag_size);
	if (fault || (fault = sealing ? xsp_aead_check_seal(output, input, tag_size) : xsp_aead_check_open(output, input, tag_size)))
		return fault;
	const size_t size = sealing ? input.size : input.size - tag_size;
	if (key.size != 16 || !size)
		return XSP_NOT_SUPPORTED;
	const xsp_stage stage = xsp_stage_open(size + tag_size, (xsp_input *[]){&key, &nonce, &aad, &input, NULL});
	if (!stage.output)
		return XSP_NO_MEMORY;
	nrf_crypto_aead_context_t context;
	uint8_t *text = (uint8_t *)input.data;
	memset(&context, 0, sizeof(context));
	ret_code_t code = start();
	code = code ? code : nrf_crypto_aead_init(&context, &g_nrf_crypto_aes_ccm_128_info, (uint8_t *)key.data);
	if (!code) {
		WHEN_FREE(code, nrf_crypto_aead_crypt(&context, sealing ? NRF_CRYPTO_ENCRYPT : NRF_CRYPTO_DECRYPT, (uint8_t *)nonce.data,
		                                      (uint8_t)nonce.size, (uint8_t *)aad.data, aad.size, text, size, stage.output,
		                                      (sealing ? stage.output : text) + size, (uint8_t)tag_size))
		nrf_crypto_aead_uninit(&context);
	}
	/* Its uninit leaves the key behind. */
	xsp_wipe(&context, sizeof(context));
	return xsp_stage_close(stage, output, status_of(code, sealing ? size + tag_size : size));
}

int xsp_cc310_ccm_seal(xsp_output sealed, xsp_input key, xsp_input nonce, xsp_input aad, xsp_input text, size_t tag_size)
{
	return ccm(1, sealed, key, nonce, aad, text, tag_size);
}

int xsp_cc310_ccm_open(xsp_output text, xsp_input key, xsp_input nonce, xsp_input aad, xsp_input sealed, size_t tag_size)
{
	return ccm(0, text, key, nonce, aad, sealed, tag_size);
}

int xsp_cc310_random(xsp_output bytes)
{
	if (bytes.size < 1 || bytes.size > 0xffff)
		return XSP_BAD_LENGTH;
	const xsp_stage stage = xsp_stage_open(bytes.size, (xsp_input *[]){NULL});
	if (!stage.output)
		return XSP_NO_MEMORY;
	ret_code_t code;
	WHEN_FREE(code, nrf_crypto_rng_vector_generate(stage.output, bytes.size))
	return xsp_stage_close(stage, bytes, status_of(code, bytes.size));
}
