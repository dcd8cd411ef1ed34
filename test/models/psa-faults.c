/*
 * Mbed TLS's own PSA calls, linked with --wrap, of which some fail as chance.h draws it. The PSA Crypto API leaves
 * an output unspecified after an error, and lets an implementation return codes that it does not list.
 */
#include <psa/crypto.h>

#include "chance.h"

static psa_status_t fail(uint8_t *output, size_t size)
{
	chance_scribble(output, size);
	const psa_status_t codes[] = {PSA_ERROR_NOT_SUPPORTED, PSA_ERROR_INVALID_SIGNATURE, PSA_ERROR_INSUFFICIENT_MEMORY,
	                              -132 - (psa_status_t)(chance_draw() % 22), (psa_status_t)(chance_draw() | 1)};
	return codes[chance_draw() % 5];
}

#define WRAP(name, parameters, arguments, output, size)                         \
	psa_status_t __real_##name parameters;                                      \
	psa_status_t __wrap_##name parameters                                       \
	{                                                                           \
		return chance_fails() ? fail(output, size) : __real_##name arguments;   \
	}
#define BYTES(name) const uint8_t *name, size_t name##_size
#define OUTPUT uint8_t *out, size_t room, size_t *written
#define WRAP_AEAD(name)                                                                            \
	WRAP(name, (psa_key_id_t id, psa_algorithm_t mode, BYTES(nonce), BYTES(aad), BYTES(in), OUTPUT), \
	     (id, mode, nonce, nonce_size, aad, aad_size, in, in_size, out, room, written), out, room)

WRAP(psa_crypto_init, (void), (), NULL, 0)
WRAP(psa_import_key, (const psa_key_attributes_t *attributes, BYTES(key), psa_key_id_t *id), (attributes, key, key_size, id), NULL, 0)
WRAP(psa_destroy_key, (psa_key_id_t id), (id), NULL, 0)
WRAP(psa_hash_compute, (psa_algorithm_t hash, BYTES(in), OUTPUT), (hash, in, in_size, out, room, written), out, room)
WRAP(psa_mac_compute, (psa_key_id_t id, psa_algorithm_t mac, BYTES(in), OUTPUT), (id, mac, in, in_size, out, room, written), out, room)
WRAP_AEAD(psa_aead_encrypt)
WRAP_AEAD(psa_aead_decrypt)
WRAP(psa_generate_random, (uint8_t *out, size_t size), (out, size), out, size)
