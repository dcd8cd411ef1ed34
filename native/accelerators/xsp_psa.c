/*
 * Through the PSA Crypto API, which ESP-IDF 6 routes to its peripherals. Only one-shot calls are used: the
 * size of a multi-part operation depends on a configuration that a Moddable module is compiled without.
 */
#include <psa/crypto.h>

#include "xsp_aes.h"
#include "xsp_stage.h"

/* 0 for success. */
static int failure_of(enum xsp_vendor_call call, psa_status_t status)
{
	return status == PSA_SUCCESS ? 0 : XSP_VENDOR_FAILURE(call, -(unsigned)status);
}

/* For a call that the next driver can make instead. */
static int fault_of(enum xsp_vendor_call call, psa_status_t status)
{
	if (status == PSA_ERROR_NOT_SUPPORTED)
		return XSP_NOT_SUPPORTED;
	if (status == PSA_ERROR_INSUFFICIENT_MEMORY)
		return XSP_NO_MEMORY;
	if (status == PSA_ERROR_INVALID_SIGNATURE && call == XSP_CALL_PSA_AEAD_DECRYPT)
		return XSP_NOT_AUTHENTIC;
	return failure_of(call, status);
}

static int start(void)
{
	return failure_of(XSP_CALL_PSA_CRYPTO_INIT, psa_crypto_init());
}

/* Ends a call that has imported a key. A key that stays behind is a failure, as the slots would run out. */
static int destroy(psa_key_id_t id, int fault)
{
	const int failure = failure_of(XSP_CALL_PSA_DESTROY_KEY, psa_destroy_key(id));
	return fault ? fault : failure;
}

static psa_algorithm_t hash_of(size_t digest_size)
{
	return digest_size == 32 ? PSA_ALG_SHA_256 : digest_size == 48 ? PSA_ALG_SHA_384 : PSA_ALG_SHA_512;
}

static int import(psa_key_id_t *id, psa_key_type_t type, psa_key_usage_t usage, psa_algorithm_t algorithm, xsp_input key)
{
	psa_key_attributes_t attributes = psa_key_attributes_init();
	psa_set_key_type(&attributes, type);
	psa_set_key_usage_flags(&attributes, usage);
	psa_set_key_algorithm(&attributes, algorithm);
	const int fault = start();
	return fault ? fault : fault_of(XSP_CALL_PSA_IMPORT_KEY, psa_import_key(&attributes, key.data, key.size, id));
}

int xsp_psa_hash(size_t size, xsp_output digest, xsp_input message)
{
	if (digest.size < size)
		return XSP_OUTPUT_TOO_SMALL;
	const xsp_stage stage = xsp_stage_open(size, (xsp_input *[]){&message, NULL});
	if (!stage.output)
		return XSP_NO_MEMORY;
	size_t written;
	int fault = start();
	if (!fault)
		fault = fault_of(XSP_CALL_PSA_HASH_COMPUTE,
		                 psa_hash_compute(hash_of(size), message.data, message.size, stage.output, size, &written));
	return xsp_stage_close(stage, digest, fault ? fault : (int)size);
}

static int mac(psa_key_type_t type, psa_algorithm_t algorithm, size_t size, xsp_output tag, xsp_input key, xsp_input message)
{
	if (tag.size < size)
		return XSP_OUTPUT_TOO_SMALL;
	const xsp_stage stage = xsp_stage_open(size, (xsp_input *[]){&message, NULL});
	if (!stage.output)
		return XSP_NO_MEMORY;
	psa_key_id_t id = 0;
	size_t written;
	int fault = import(&id, type, PSA_KEY_USAGE_SIGN_MESSAGE, algorithm, key);
	if (!fault)
		fault = destroy(id, fault_of(XSP_CALL_PSA_MAC_COMPUTE,
		                             psa_mac_compute(id, algorithm, message.data, message.size, stage.output, size, &written)));
	return xsp_stage_close(stage, tag, fault ? fault : (int)size);
}

int xsp_psa_hmac(size_t size, xsp_output tag, xsp_input key, xsp_input message)
{
	return mac(PSA_KEY_TYPE_HMAC, PSA_ALG_HMAC(hash_of(size)), size, tag, xsp_hmac_key(key), message);
}

int xsp_psa_cmac(xsp_output tag, xsp_input key, xsp_input message)
{
	return xsp_aes_takes(key.size) ? mac(PSA_KEY_TYPE_AES, PSA_ALG_CMAC, 16, tag, key, message) : XSP_BAD_KEY;
}

static int aead(psa_algorithm_t mode, int sealing, xsp_output output, xsp_input key, xsp_input nonce, xsp_input aad,
                xsp_input input, size_t tag_size)
{
	int fault = mode == PSA_ALG_CCM ? xsp_ccm_check(key, nonce, aad, tag_size) : xsp_gcm_check(key, nonce, aad, tag_size);
	if (fault || (fault = sealing ? xsp_aead_check_seal(output, input, tag_size) : xsp_aead_check_open(output, input, tag_size)))
		return fault;
	const size_t size = sealing ? input.size + tag_size : input.size - tag_size;
	const xsp_stage stage = xsp_stage_open(size, (xsp_input *[]){&nonce, &aad, &input, NULL});
	if (!stage.output)
		return XSP_NO_MEMORY;
	const psa_algorithm_t algorithm = PSA_ALG_AEAD_WITH_SHORTENED_TAG(mode, tag_size);
	psa_key_id_t id = 0;
	fault = import(&id, PSA_KEY_TYPE_AES, sealing ? PSA_KEY_USAGE_ENCRYPT : PSA_KEY_USAGE_DECRYPT, algorithm, key);
	if (!fault) {
		size_t written;
		const psa_status_t status = (sealing ? psa_aead_encrypt : psa_aead_decrypt)(
			id, algorithm, nonce.data, nonce.size, aad.data, aad.size, input.data, input.size, stage.output, size, &written);
		fault = destroy(id, fault_of(sealing ? XSP_CALL_PSA_AEAD_ENCRYPT : XSP_CALL_PSA_AEAD_DECRYPT, status));
	}
	return xsp_stage_close(stage, output, fault ? fault : (int)size);
}

#define DEFINE_AEAD(name, mode, sealing)                                                                       \
	int name(xsp_output output, xsp_input key, xsp_input nonce, xsp_input aad, xsp_input input, size_t tag_size) \
	{                                                                                                          \
		return aead(mode, sealing, output, key, nonce, aad, input, tag_size);                                  \
	}
DEFINE_AEAD(xsp_psa_ccm_seal, PSA_ALG_CCM, 1)
DEFINE_AEAD(xsp_psa_ccm_open, PSA_ALG_CCM, 0)
DEFINE_AEAD(xsp_psa_gcm_seal, PSA_ALG_GCM, 1)
DEFINE_AEAD(xsp_psa_gcm_open, PSA_ALG_GCM, 0)

int xsp_psa_random(xsp_output bytes)
{
	int fault = start();
	if (!fault)
		fault = failure_of(XSP_CALL_PSA_GENERATE_RANDOM, psa_generate_random(bytes.data, bytes.size));
	return fault ? fault : (int)bytes.size;
}
