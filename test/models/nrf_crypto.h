#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef uint32_t ret_code_t;
enum {
	NRF_SUCCESS,
	NRF_ERROR_CRYPTO_NOT_INITIALIZED = 0x8500,
	NRF_ERROR_CRYPTO_BUSY = 0x8504,
	NRF_ERROR_CRYPTO_INPUT_LENGTH = 0x8511,
	NRF_ERROR_CRYPTO_INPUT_LOCATION,
	NRF_ERROR_CRYPTO_INTERNAL = 0x8516,
	NRF_ERROR_CRYPTO_AEAD_INVALID_MAC = 0x8560
};
enum { NRF_CRYPTO_DECRYPT, NRF_CRYPTO_ENCRYPT };

typedef struct {
	uint8_t key[16];
} nrf_crypto_hash_context_t, nrf_crypto_hmac_context_t, nrf_crypto_aead_context_t;
extern const int g_nrf_crypto_hash_sha256_info, g_nrf_crypto_hmac_sha256_info, g_nrf_crypto_aes_ccm_128_info;

bool nrf_crypto_is_initialized(void);
ret_code_t nrf_crypto_init(void);
ret_code_t nrf_crypto_hash_calculate(void *, const int *, const uint8_t *data, size_t size, uint8_t *digest, size_t *room);
ret_code_t nrf_crypto_hmac_calculate(void *, const int *, uint8_t *tag, size_t *room, const uint8_t *key, size_t key_size,
                                     const uint8_t *data, size_t size);
ret_code_t nrf_crypto_aead_init(nrf_crypto_aead_context_t *context, const int *, uint8_t *key);
ret_code_t nrf_crypto_aead_crypt(nrf_crypto_aead_context_t *context, int operation, uint8_t *nonce, uint8_t nonce_size, uint8_t *aad,
                                 size_t aad_size, uint8_t *in, size_t size, uint8_t *out, uint8_t *tag, uint8_t tag_size);
ret_code_t nrf_crypto_aead_uninit(void *);
ret_code_t nrf_crypto_rng_vector_generate(uint8_t *bytes, size_t size);
