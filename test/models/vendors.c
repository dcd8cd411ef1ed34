/*
 * Models of the vendors' calls, with their documented traps. The arithmetic is our own kernels'.
 * MODEL in the environment picks a variant: "constant-time", "wrong" (results are off), or "stuck" (always busy).
 */
#include <stdlib.h>
#include <string.h>

#include "soc/soc_caps.h"

#include "board.h"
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

/* nRF52840. Any buffer of JavaScript's could be a preloaded one, so all the engine's chunks count as flash. */

static struct {
	const uint8_t *start;
	size_t size;
} chunks[256];
static int chunk_count, initialized, turn;

void *__real_fxAllocateChunks(void *machine, int size);

void *__wrap_fxAllocateChunks(void *machine, int size)
{
	if (!chunk_count)
		run_stage(ESP_SYSTEM_INIT_STAGE_SECONDARY);
	insist(!entropy_on && chunk_count < 256, "the entropy source is off again when the program starts");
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

ret_code_t nrf_crypto_init(void)
{
	insist(!initialized++, "nrf_crypto_init is called once");
	return NRF_SUCCESS;
}

/* Two calls in three find the hardware busy. */
static ret_code_t admit(int all_in_ram, size_t size)
{
	if (!initialized)
		return NRF_ERROR_CRYPTO_NOT_INITIALIZED;
	if (!size)
		return NRF_ERROR_CRYPTO_INPUT_LENGTH;
	return !all_in_ram ? NRF_ERROR_CRYPTO_INPUT_LOCATION : ++turn % 3 || is("stuck") ? NRF_ERROR_CRYPTO_BUSY : NRF_SUCCESS;
}

ret_code_t nrf_crypto_hash_calculate(void *context, const int *info, const uint8_t *data, size_t size, uint8_t *digest, size_t *room)
{
	insist(context && info == &g_nrf_crypto_hash_sha256_info && *room >= 32, "a hash has its context, info and room");
	const ret_code_t code = admit(in_ram(data), size);
	if (!code)
		xsp_sha256(OUT(digest, 32), IN(data, size));
	return code;
}

ret_code_t nrf_crypto_hmac_calculate(void *context, const int *info, uint8_t *tag, size_t *room, const uint8_t *key, size_t key_size,
                                     const uint8_t *data, size_t size)
{
	insist(context && info == &g_nrf_crypto_hmac_sha256_info && *room >= 32, "an HMAC has its context, info and room");
	const ret_code_t code = admit(in_ram(key) && in_ram(data), key_size ? size : 0);
	if (!code)
		xsp_hmac_sha256(OUT(tag, 32), IN(key, key_size), IN(data, size - is("wrong")));
	return code;
}

ret_code_t nrf_crypto_aead_init(nrf_crypto_aead_context_t *context, const int *info, uint8_t *key)
{
	insist(initialized && info == &g_nrf_crypto_aes_ccm_128_info, "an AEAD starts after nrf_crypto_init");
	memcpy(context->key, key, 16);
	return NRF_SUCCESS;
}

ret_code_t nrf_crypto_aead_crypt(nrf_crypto_aead_context_t *context, int operation, uint8_t *nonce, uint8_t nonce_size, uint8_t *aad,
                                 size_t aad_size, uint8_t *in, size_t size, uint8_t *out, uint8_t *tag, uint8_t tag_size)
{
	static uint8_t sealed[XSP_CCM_MAX_SIZE + 16];
	const ret_code_t code = admit(in_ram(nonce) && in_ram(aad) && in_ram(in) && in_ram(out) && in_ram(tag), size);
	if (code)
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
	/* The hardware has written what it decrypted by the time that it finds the tag wrong. */
	memset(out, 0x11, size);
	return NRF_ERROR_CRYPTO_AEAD_INVALID_MAC;
}

ret_code_t nrf_crypto_aead_uninit(void *context)
{
	(void)context;
	return NRF_SUCCESS;
}

ret_code_t nrf_crypto_rng_vector_generate(uint8_t *bytes, size_t size)
{
	const ret_code_t code = admit(in_ram(bytes), size);
	if (!code)
		board_random(bytes, size);
	return code;
}
