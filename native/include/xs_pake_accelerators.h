/*
 * Back ends for the chips' own cryptography. A build takes the ones for its platform. Each function does
 * what its namesake in xs_pake.h does, or returns XSP_NOT_SUPPORTED before it has written anything.
 * Unlike the kernels, they may allocate.
 */
#ifndef XS_PAKE_ACCELERATORS_H
#define XS_PAKE_ACCELERATORS_H

#include "xs_pake.h"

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
