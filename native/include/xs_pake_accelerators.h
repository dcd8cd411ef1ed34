/*
 * Back ends for the chips' own cryptography. A build takes the ones for its platform. Each function does
 * what its namesake in xs_pake.h does, or returns XSP_NOT_SUPPORTED before it has written anything.
 * Unlike the kernels, they may allocate.
 */
#ifndef XS_PAKE_ACCELERATORS_H
#define XS_PAKE_ACCELERATORS_H

#include "xs_pake.h"

/* modules/driver/faults.ts names these, in the same order. */
enum xsp_vendor_call {
	XSP_CALL_NRF_CRYPTO_INIT = 2,
	XSP_CALL_NRF_CRYPTO_HASH_CALCULATE,
	XSP_CALL_NRF_CRYPTO_HMAC_CALCULATE,
	XSP_CALL_NRF_CRYPTO_AEAD_INIT,
	XSP_CALL_NRF_CRYPTO_AEAD_CRYPT,
	XSP_CALL_NRF_CRYPTO_RNG_VECTOR_GENERATE,
	XSP_CALL_PSA_CRYPTO_INIT,
	XSP_CALL_PSA_IMPORT_KEY,
	XSP_CALL_PSA_DESTROY_KEY,
	XSP_CALL_PSA_HASH_COMPUTE,
	XSP_CALL_PSA_MAC_COMPUTE,
	XSP_CALL_PSA_AEAD_ENCRYPT,
	XSP_CALL_PSA_AEAD_DECRYPT,
	XSP_CALL_PSA_GENERATE_RANDOM,
	XSP_CALL_ESP_ECC_POINT_MULTIPLY,
	XSP_CALL_ESP_FILL_RANDOM
};

/* As XSP_HARDWARE_FAILURE, with the call that failed in the high half. */
#define XSP_VENDOR_FAILURE(call, code) (-((int)(call) << 16 | (int)((code) & 0xffff)))

typedef int xsp_aead_function(xsp_output output, xsp_input key, xsp_input nonce, xsp_input aad, xsp_input input, size_t tag_size);

/* The PSA Crypto API. A hash is chosen by the size of its digest. */
int xsp_psa_hash(size_t digest_size, xsp_output digest, xsp_input message);
int xsp_psa_hmac(size_t digest_size, xsp_output tag, xsp_input key, xsp_input message);
int xsp_psa_cmac(xsp_output tag, xsp_input key, xsp_input message);
xsp_aead_function xsp_psa_ccm_seal, xsp_psa_ccm_open, xsp_psa_gcm_seal, xsp_psa_gcm_open;
int xsp_psa_random(xsp_output bytes);

/* The CryptoCell 310 of the nRF52840. */
int xsp_cc310_sha256(xsp_output digest, xsp_input message);
int xsp_cc310_hmac_sha256(xsp_output tag, xsp_input key, xsp_input message);
xsp_aead_function xsp_cc310_ccm_seal, xsp_cc310_ccm_open;
int xsp_cc310_random(xsp_output bytes);

/* The ESP32's ECC peripheral. Where that is not constant-time, it takes only a scalar that is `one_time`. */
typedef struct {
	uint8_t scalar[XSP_P256_SCALAR_SIZE], point[XSP_P256_POINT_SIZE], minus[XSP_P256_POINT_SIZE], plus[XSP_P256_POINT_SIZE];
	uint8_t phase, is_infinite;
} xsp_esp_ecc_job;

int xsp_esp_ecc_start(xsp_esp_ecc_job *job, xsp_input scalar, xsp_input point, xsp_input minus, xsp_input plus, int one_time);
int xsp_esp_ecc_step(xsp_esp_ecc_job *job, xsp_output result);

/* Randomness on an ESP32, whether or not its radio is on. */
int xsp_esp_random(xsp_output bytes);

#endif
