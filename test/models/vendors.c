/*
 * Models of the vendors' calls, with their documented traps. The arithmetic is our own kernels'.
 * MODEL in the environment picks a variant: "constant-time"; "wrong" (results are off); "stuck" (always busy);
 * "failing" (hashing and AES give an error), "no-random" (the generator does); or a seed, as chance.h has it.
 */
#include <stdlib.h>
#include <string.h>

#include "soc/soc_caps.h"

#include "board.h"
#include "chance.h"
#include "ecc_impl.h"
#include "esp_private/startup_internal.h"
#include "nrf_crypto.h"
#include "xs_pake.h"

#define IN(data, size) ((xsp_input){data, size})
#define OUT(data, size) ((xsp_output){data, size})

static int is(const char *variant)
{
	return getenv("MODEL") && !strcmp(getenv("MODEL"), variant);
}

static void insist(int condition, const char *rule)
{
	if (!condition)
		board_fail("a vendor's rule is broken", rule);
}

/* ESP32. Paths are under ESP-IDF's components/. */

/* esp_hal_security/esp32h2/include/hal/ecc_ll.h: the constant-time mode exists from revision 1.2. */
uint32_t efuse_hal_chip_revision(void)
{
	return is("constant-time") ? 102 : 101;
}

static void reverse(uint8_t *to, const uint8_t *from)
{
	for (int i = 0; i < 32; i++)
		to[i] = from[31 - i];
}

/* mbedtls/port/ecc/esp_ecc.c: little-endian, and neither the length nor the scalar is checked. */
int esp_ecc_point_multiply(const ecc_point_t *base, const uint8_t *k, ecc_point_t *product, bool check)
{
	uint8_t scalar[32], reduced[32] = {0}, point[65] = {4};
	xsp_p256_job job;
	reverse(scalar, k);
	reverse(point + 1, base->x);
	reverse(point + 33, base->y);
	insist(base->len == P256_LEN && check, "len is 32, and the point is checked");
	insist(memcmp(scalar, reduced, 32), "the scalar is not zero");
	xsp_p256_reduce(OUT(reduced, 32), IN(scalar, 32));
	insist(!memcmp(scalar, reduced, 32), "the scalar is reduced");
	if (chance_fails()) {
		/* With or without an error code, the product is not on the curve. */
		chance_scribble(product->x, 32);
		chance_scribble(product->y, 32);
		return (int)(chance_draw() % 3) - 1;
	}
	scalar[31] ^= is("wrong");
	int status = xsp_p256_start(&job, IN(scalar, 32), IN(point, 65), IN(NULL, 0), IN(NULL, 0));
	while (!status)
		status = xsp_p256_step(&job, OUT(point, 65));
	reverse(product->x, point + 1);
	reverse(product->y, point + 33);
	return status < 0 ? -1 : 0;
}

static int entropy_on, radio_on, rng_clock_on;

/* esp_hw_support/hw_random.c: on a C6 or H2 the generator has no clock before this. */
ESP_SYSTEM_INIT_FN(init_rng, SECONDARY, BIT(0), 102)
{
	rng_clock_on = 1;
	return ESP_OK;
}

/* esp_system/startup.c: the core stage, then C constructors, then the secondary stage by priority, then main. */
static void run_stage(int stage)
{
	extern esp_system_init_fn_t __start_esp_system_init_fn[], __stop_esp_system_init_fn[];
	for (int priority = 0; priority < 1000; priority++) {
		for (esp_system_init_fn_t *each = __start_esp_system_init_fn; each < __stop_esp_system_init_fn; each++) {
			if (each->stage == stage && each->priority == priority && each->cores & BIT(0))
				insist(each->run() == ESP_OK, "a start-up function succeeds");
		}
	}
}

__attribute__((constructor(101))) static void run_core_stage(void)
{
	run_stage(ESP_SYSTEM_INIT_STAGE_CORE);
}

/* bootloader_support/include/bootloader_random.h */
void bootloader_random_enable(void)
{
	insist(!radio_on, "the entropy source does not overlap the radio");
	entropy_on = 1;
}

void bootloader_random_disable(void)
{
	entropy_on = 0;
}

/* esp_hw_support/include/esp_random.h: with the radio asleep and the source off, nothing about it is promised. */
void esp_fill_random(void *bytes, size_t size)
{
	memset(bytes, 0, size);
	if (entropy_on && rng_clock_on)
		board_random(bytes, size);
}

/*
 * nRF52840. Paths are under the nRF5 SDK's components/libraries/crypto/.
 * Any buffer of JavaScript's could be a preloaded one, so all the engine's chunks count as flash.
 */

static struct {
	const uint8_t *start;
	size_t size;
} chunks[4096];
static int chunk_count, initialized, turn;

void *__real_fxAllocateChunks(void *machine, int size);

void *__wrap_fxAllocateChunks(void *machine, int size)
{
	if (!chunk_count)
		run_stage(ESP_SYSTEM_INIT_STAGE_SECONDARY);
	insist(!entropy_on, "the entropy source is off again when the program starts");
	insist(chunk_count < 4096, "the model has room to list the chunks");
	radio_on = 1;
	chunks[chunk_count].size = (size_t)size;
	return (void *)(chunks[chunk_count++].start = __real_fxAllocateChunks(machine, size));
}

static int in_ram(const uint8_t *data)
{
	extern const uint8_t __executable_start[], edata[];
	for (int i = 0; i < chunk_count; i++) {
		if (data >= chunks[i].start && data < chunks[i].start + chunks[i].size)
			return 0;
	}
	return data < __executable_start || data >= edata;
}

const int g_nrf_crypto_hash_sha256_info, g_nrf_crypto_hmac_sha256_info, g_nrf_crypto_aes_ccm_128_info;

void nrf_delay_us(uint32_t microseconds)
{
	(void)microseconds;
}

bool nrf_crypto_is_initialized(void)
{
	return initialized;
}

/* The library under nrf_crypto is a binary, so any code is drawn: often one that means something else. */
static ret_code_t drawn_code(void)
{
	const ret_code_t codes[] = {NRF_ERROR_CRYPTO_INTERNAL, NRF_ERROR_CRYPTO_AEAD_INVALID_MAC, 0x8500 + chance_draw() % 0x72,
	                            1 + chance_draw() % 18, chance_draw() | 1, 0x10000};
	return codes[chance_draw() % 6];
}

/* nrf_crypto_init.c: it starts every back end each time, and counts as done only if they all start. */
ret_code_t nrf_crypto_init(void)
{
	insist(!initialized, "nrf_crypto_init is not called after it has succeeded");
	if (chance_fails())
		return drawn_code();
	initialized = 1;
	return NRF_SUCCESS;
}

/* For hashing and AES. A call that fails may have written anything. */
static ret_code_t mishap(uint8_t *output, size_t size)
{
	static int busy_calls;
	if (is("stuck") || (busy_calls && busy_calls--))
		return NRF_ERROR_CRYPTO_BUSY;
	if (!is("failing") && !chance_fails())
		return NRF_SUCCESS;
	chance_scribble(output, size);
	if (is("failing"))
		return NRF_ERROR_CRYPTO_INTERNAL;
	if (chance_draw() % 4)
		return drawn_code();
	busy_calls = (int)(chance_draw() % 200);
	return NRF_ERROR_CRYPTO_BUSY;
}

/*
 * nrf_crypto_hmac.c refuses an empty input, as this does for every call, and backend/cc310/ any that is not in RAM.
 * backend/cc310/cc310_backend_mutex.h does not wait for the lock: here two calls in three find it taken.
 */
static ret_code_t admit(int all_in_ram, size_t size)
{
	if (!initialized)
		return NRF_ERROR_CRYPTO_NOT_INITIALIZED;
	if (!size)
		return NRF_ERROR_CRYPTO_INPUT_LENGTH;
	return !all_in_ram ? NRF_ERROR_CRYPTO_INPUT_LOCATION : ++turn % 3 ? NRF_ERROR_CRYPTO_BUSY : NRF_SUCCESS;
}

ret_code_t nrf_crypto_hash_calculate(void *context, const int *info, const uint8_t *data, size_t size, uint8_t *digest, size_t *room)
{
	insist(context && info == &g_nrf_crypto_hash_sha256_info && *room >= 32, "a hash has its context, info and room");
	ret_code_t code = admit(in_ram(data), size);
	if (!code && !(code = mishap(digest, 32)))
		xsp_sha256(OUT(digest, 32), IN(data, size));
	return code;
}

ret_code_t nrf_crypto_hmac_calculate(void *context, const int *info, uint8_t *tag, size_t *room, const uint8_t *key, size_t key_size,
                                     const uint8_t *data, size_t size)
{
	insist(context && info == &g_nrf_crypto_hmac_sha256_info && *room >= 32, "an HMAC has its context, info and room");
	ret_code_t code = admit(in_ram(key) && in_ram(data), key_size ? size : 0);
	if (!code && !(code = mishap(tag, 32)))
		xsp_hmac_sha256(OUT(tag, 32), IN(key, key_size), IN(data, size - is("wrong")));
	return code;
}

ret_code_t nrf_crypto_aead_init(nrf_crypto_aead_context_t *context, const int *info, uint8_t *key)
{
	insist(initialized && info == &g_nrf_crypto_aes_ccm_128_info, "an AEAD starts after nrf_crypto_init");
	memcpy(context->key, key, 16);
	return chance_fails() ? drawn_code() : NRF_SUCCESS;
}

ret_code_t nrf_crypto_aead_crypt(nrf_crypto_aead_context_t *context, int operation, uint8_t *nonce, uint8_t nonce_size, uint8_t *aad,
                                 size_t aad_size, uint8_t *in, size_t size, uint8_t *out, uint8_t *tag, uint8_t tag_size)
{
	static uint8_t sealed[XSP_CCM_MAX_SIZE + 16];
	ret_code_t code = admit(in_ram(nonce) && in_ram(aad) && in_ram(in) && in_ram(out) && in_ram(tag), size);
	if (code || (code = mishap(out, size)))
		return code;
	if (operation == NRF_CRYPTO_ENCRYPT) {
		xsp_ccm_seal(OUT(sealed, sizeof(sealed)), IN(context->key, 16), IN(nonce, nonce_size), IN(aad, aad_size), IN(in, size), tag_size);
		memcpy(out, sealed, size);
		memcpy(tag, sealed + size, tag_size);
		return NRF_SUCCESS;
	}
	memcpy(sealed, in, size);
	memcpy(sealed + size, tag, tag_size);
	if (xsp_ccm_open(OUT(out, size), IN(context->key, 16), IN(nonce, nonce_size), IN(aad, aad_size), IN(sealed, size + tag_size), tag_size) >= 0)
		return NRF_SUCCESS;
	/*
	 * The SDK's examples/crypto/nrf_crypto/test_app/test_cases/test_vectors_aead_ccm.c, "Decrypt Invalid MAC": the
	 * plaintext is written all the same, and only the Mbed TLS back end gives NRF_ERROR_CRYPTO_AEAD_INVALID_MAC.
	 * Sealing the ciphertext decrypts it, as the cipher is a stream.
	 */
	xsp_ccm_seal(OUT(sealed, sizeof(sealed)), IN(context->key, 16), IN(nonce, nonce_size), IN(aad, aad_size), IN(in, size), tag_size);
	memcpy(out, sealed, size);
	return NRF_ERROR_CRYPTO_INTERNAL;
}

ret_code_t nrf_crypto_aead_uninit(void *context)
{
	(void)context;
	return chance_fails() ? drawn_code() : NRF_SUCCESS;
}

ret_code_t nrf_crypto_rng_vector_generate(uint8_t *bytes, size_t size)
{
	/* backend/cc310/cc310_backend_rng.c: a fault of the noise source or of AES is NRF_ERROR_CRYPTO_INTERNAL. */
	if (is("no-random"))
		return NRF_ERROR_CRYPTO_INTERNAL;
	const ret_code_t code = chance_fails() ? drawn_code() : admit(in_ram(bytes), size);
	if (!code)
		board_random(bytes, size);
	return code;
}
