/*
 * esp_fill_random is truly random only while the radio is awake, or between bootloader_random_enable and
 * _disable, which must not overlap the radio, the ADC or I2S. So a seed is drawn that way before main, when
 * none of them has started. Each later draw is HKDF over the seed and fresh bytes, and replaces the seed.
 */
#include "bootloader_random.h"
#include "esp_private/startup_internal.h"
#include "esp_random.h"

#include "xs_pake_accelerators.h"
#include "xsp_internal.h"

static uint8_t seed[64];

/* Not a C constructor: those run before init_rng (priority 102) starts the generator's clock on a C6 or H2. */
ESP_SYSTEM_INIT_FN(xsp_draw_seed, SECONDARY, BIT(0), 110)
{
	bootloader_random_enable();
	esp_fill_random(seed, sizeof(seed));
	bootloader_random_disable();
	return ESP_OK;
}

int xsp_esp_random(xsp_output bytes)
{
	static const uint8_t unseeded[sizeof(seed)];
	if (xsp_equal(seed, unseeded, sizeof(seed)))
		return XSP_VENDOR_FAILURE(XSP_CALL_ESP_FILL_RANDOM, 0);
	uint8_t fresh[32];
	const xsp_input key = {seed, sizeof(seed)}, salt = {fresh, sizeof(fresh)};
	esp_fill_random(fresh, sizeof(fresh));
	const int status = xsp_hkdf_sha256(bytes, key, salt, (xsp_input){(const uint8_t *)"output", 6});
	xsp_hkdf_sha256((xsp_output){seed, sizeof(seed)}, key, salt, (xsp_input){(const uint8_t *)"seed", 4});
	xsp_wipe(fresh, sizeof(fresh));
	return status;
}
