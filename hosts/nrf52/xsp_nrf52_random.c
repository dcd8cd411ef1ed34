/*
 * Randomness from the chip's RNG peripheral, which works whatever the CryptoCell does. While the SoftDevice is enabled
 * it owns the peripheral, and no header promises that it corrects the bias. So no byte is given out as it came: each
 * draw is HKDF over a seed and fresh bytes, and replaces the seed.
 */
#include "xsmc.h"
#include "xsHost.h"

#include "nrf_delay.h"
#include "nrf_rng.h"
#include "nrf_sdh.h"
#include "nrf_soc.h"

#include "xsp_binding.h"

#define SEED_SIZE 32
#define HKDF_LIMIT (255 * XSP_SHA256_SIZE)
/* For all the fresh bytes of a draw. One takes about 120 microseconds. */
#define WAIT_MILLISECONDS 250
#define POLL_MICROSECONDS 20
/* Our own codes: the peripheral gave too few bytes in that time, or all of a draw's bytes were the same. */
#define NO_EVENT ((uint32_t)-1)
#define STUCK ((uint32_t)-2)

static uint8_t seed[SEED_SIZE], is_seeded;

/* A byte at a time, since the pool may be of any size. Any refusal is tried again. */
static uint32_t read_pool(uint8_t *bytes, size_t size)
{
	for (int waited = 0; size;) {
		const uint32_t status = sd_rand_application_vector_get(bytes, 1);
		if (!status) {
			bytes++;
			size--;
		} else if (waited++ < WAIT_MILLISECONDS) {
			modDelayMilliseconds(1);
		} else {
			return status;
		}
	}
	return 0;
}

static uint32_t read_peripheral(uint8_t *bytes, size_t size)
{
	nrf_rng_error_correction_enable();
	nrf_rng_shorts_disable(NRF_RNG_SHORT_VALRDY_STOP_MASK);
	nrf_rng_event_clear(NRF_RNG_EVENT_VALRDY);
	nrf_rng_task_trigger(NRF_RNG_TASK_START);
	for (int waited = 0; size && waited < WAIT_MILLISECONDS * 1000; waited += POLL_MICROSECONDS) {
		nrf_delay_us(POLL_MICROSECONDS);
		if (!nrf_rng_event_get(NRF_RNG_EVENT_VALRDY))
			continue;
		/* In this order, a byte that arrives in between is lost. In the other it would be read twice. */
		bytes[--size] = nrf_rng_random_value_get();
		nrf_rng_event_clear(NRF_RNG_EVENT_VALRDY);
	}
	nrf_rng_task_trigger(NRF_RNG_TASK_STOP);
	return size ? NO_EVENT : 0;
}

/* At most HKDF_LIMIT bytes. The first draw takes twice as many fresh ones, as it has no seed to make up for a bias. */
static uint32_t draw(xsp_output bytes)
{
	uint8_t fresh[2 * SEED_SIZE] = {0};
	const xsp_input key = {seed, sizeof(seed)}, salt = {fresh, is_seeded ? SEED_SIZE : sizeof(fresh)};
	uint32_t status = nrf_sdh_is_enabled() ? read_pool(fresh, salt.size) : read_peripheral(fresh, salt.size);
	if (!status && xsp_equal(fresh, fresh + 1, salt.size - 1))
		status = STUCK;
	if (!status) {
		xsp_hkdf_sha256(bytes, key, salt, (xsp_input){(const uint8_t *)"output", 6});
		xsp_hkdf_sha256((xsp_output){seed, sizeof(seed)}, key, salt, (xsp_input){(const uint8_t *)"seed", 4});
		is_seeded = 1;
	}
	xsp_wipe(fresh, sizeof(fresh));
	return status;
}

/* Takes the buffer to fill. Returns 0, the SoftDevice's code, or one of ours, which are negative. */
void xsp_xs_nrf52_random(xsMachine *the)
{
	const xsp_output bytes = XSP_OUT(0);
	uint32_t status = 0;
	for (size_t done = 0; done < bytes.size && !status; done += HKDF_LIMIT)
		status = draw((xsp_output){bytes.data + done, bytes.size - done < HKDF_LIMIT ? bytes.size - done : HKDF_LIMIT});
	xsp_return(the, (int)status);
}
