/* The nRF52840's CryptoCell 310, through nrf_crypto of the nRF5 SDK 17.0.2. */
#include "nrf_crypto.h"
#include "nrf_delay.h"

#include "xsp_aes.h"
#include "xsp_stage.h"

/* The BLE stack shares the hardware, and nrf_crypto does not wait for its lock. One ECDH holds it for some 20 ms. */
#define BUSY_TRIES 200
#define BUSY_PAUSE_US 500

/* nrf_crypto passes its output on to the library, whose crys_hash.h asks for 64 aligned bytes whatever the hash. */
#define DIGEST_ROOM 64

/* Unless `fault` is set already, makes a call, again while the hardware is busy, and sets `fault` if it fails. */
#define WHEN_FREE(fault, name, call)                                                                      \
	if (!fault) {                                                                                         \
		ret_code_t code;                                                                                  \
		for (int tries = BUSY_TRIES; (code = (call)) == NRF_ERROR_CRYPTO_BUSY && --tries;)                \
			nrf_delay_us(BUSY_PAUSE_US);                                                                  \
		fault = code == NRF_SUCCESS ? 0 : XSP_VENDOR_FAILURE(name, code);                                 \
	}

/* nrf_crypto_init does not guard against a second call, and BLE may have made the first. */
static int start(void)
{
	const ret_code_t code = nrf_crypto_is_initialized() ? NRF_SUCCESS : nrf_crypto_init();
	return code == NRF_SUCCESS ? 0 : XSP_VENDOR_FAILURE(XSP_CALL_NRF_CRYPTO_INIT, code);
}

/* A hash, or with a key an HMAC. */
static int digest(xsp_output output, xsp_input key, xsp_input message)
{
	size_t size = XSP_SHA256_SIZE;
	if (output.size < size)
		return XSP_OUTPUT_TOO_SMALL;
	/* nrf_crypto's HMAC refuses an empty message. */
	if (!message.size)
		return XSP_NOT_SUPPORTED;
	const xsp_stage stage = xsp_stage_open(DIGEST_ROOM, (xsp_input *[]){&key, &message, NULL});
	if (!stage.output)
		return XSP_NO_MEMORY;
	union {
		nrf_crypto_hash_context_t hash;
		nrf_crypto_hmac_context_t hmac;
	} context;
	int fault = start();
	WHEN_FREE(fault, key.size ? XSP_CALL_NRF_CRYPTO_HMAC_CALCULATE : XSP_CALL_NRF_CRYPTO_HASH_CALCULATE,
	          (size = XSP_SHA256_SIZE,
	           key.size ? nrf_crypto_hmac_calculate(&context.hmac, &g_nrf_crypto_hmac_sha256_info, stage.output, &size, key.data,
	                                                key.size, message.data, message.size)
	                    : nrf_crypto_hash_calculate(&context.hash, &g_nrf_crypto_hash_sha256_info, message.data, message.size,
	                                                stage.output, &size)))
	xsp_wipe(&context, sizeof(context));
	return xsp_stage_close(stage, output, fault ? fault : XSP_SHA256_SIZE);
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
	fault = start();
	WHEN_FREE(fault, XSP_CALL_NRF_CRYPTO_AEAD_INIT, nrf_crypto_aead_init(&context, &g_nrf_crypto_aes_ccm_128_info, (uint8_t *)key.data))
	if (!fault) {
		WHEN_FREE(fault, XSP_CALL_NRF_CRYPTO_AEAD_CRYPT,
		          nrf_crypto_aead_crypt(&context, sealing ? NRF_CRYPTO_ENCRYPT : NRF_CRYPTO_DECRYPT, (uint8_t *)nonce.data,
		                                (uint8_t)nonce.size, (uint8_t *)aad.data, aad.size, text, size, stage.output,
		                                (sealing ? stage.output : text) + size, (uint8_t)tag_size))
		nrf_crypto_aead_uninit(&context);
		/* A wrong tag has no code of its own: it gives NRF_ERROR_CRYPTO_INTERNAL, as a fault does. So our C tells them apart. */
		if (fault && !sealing && xsp_ccm_open((xsp_output){stage.output, size}, key, nonce, aad, input, tag_size) < 0)
			fault = XSP_NOT_AUTHENTIC;
	}
	/* Its uninit leaves the key behind. */
	xsp_wipe(&context, sizeof(context));
	return xsp_stage_close(stage, output, fault ? fault : (int)(sealing ? size + tag_size : size));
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
	int fault = start();
	WHEN_FREE(fault, XSP_CALL_NRF_CRYPTO_RNG_VECTOR_GENERATE, nrf_crypto_rng_vector_generate(stage.output, bytes.size))
	return xsp_stage_close(stage, bytes, fault ? fault : (int)bytes.size);
}
