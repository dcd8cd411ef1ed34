/* SHA-256 (FIPS 180-4). */
#include "xsp_internal.h"

static const uint32_t INITIAL[8] = {
	0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
};

static const uint32_t K[64] = {
	0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
	0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
	0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
	0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
	0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
	0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
	0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
	0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
};

#define SIGMA(x, first, second, shift) (xsp_rotate(x, first) ^ xsp_rotate(x, second) ^ (x >> shift))
#define EXPAND(i) w[i + 16] = w[i] + w[i + 9] + SIGMA(w[i + 1], 7, 18, 3) + SIGMA(w[i + 14], 17, 19, 10)

#define ROUND(a, b, c, d, e, f, g, h, i)                                                             \
	h += xsp_rotate(e ^ xsp_rotate(e, 5) ^ xsp_rotate(e, 19), 6) + (g ^ (e & (f ^ g))) + k[i] + w[i]; \
	d += h;                                                                                          \
	h += xsp_rotate(a ^ xsp_rotate(a, 11) ^ xsp_rotate(a, 20), 2) + (b ^ ((a ^ b) & (b ^ c)))

#define EIGHT_ROUNDS                  \
	ROUND(a, b, c, d, e, f, g, h, 0); \
	ROUND(h, a, b, c, d, e, f, g, 1); \
	ROUND(g, h, a, b, c, d, e, f, 2); \
	ROUND(f, g, h, a, b, c, d, e, 3); \
	ROUND(e, f, g, h, a, b, c, d, 4); \
	ROUND(d, e, f, g, h, a, b, c, 5); \
	ROUND(c, d, e, f, g, h, a, b, 6); \
	ROUND(b, c, d, e, f, g, h, a, 7)

/* The block is schedule[0..15], and the rest is scratch. next may be state, or the block. */
static XSP_NOINLINE void compress(uint32_t next[8], const uint32_t state[8], uint32_t schedule[64])
{
	for (uint32_t *w = schedule; w < schedule + 48; w += 8) {
		XSP_UNROLL
		for (int i = 0; i < 8; i++)
			EXPAND(i);
	}
	uint32_t a = state[0], b = state[1], c = state[2], d = state[3];
	uint32_t e = state[4], f = state[5], g = state[6], h = state[7];
	for (const uint32_t *k = K, *w = schedule; k < K + 64; k += 8, w += 8) {
		EIGHT_ROUNDS;
	}
	next[0] = state[0] + a;
	next[1] = state[1] + b;
	next[2] = state[2] + c;
	next[3] = state[3] + d;
	next[4] = state[4] + e;
	next[5] = state[5] + f;
	next[6] = state[6] + g;
	next[7] = state[7] + h;
}

static void absorb(xsp_sha256_context *context, const uint8_t block[64])
{
	uint32_t schedule[64];
	for (int i = 0; i < 16; i++)
		schedule[i] = xsp_load_be(block + 4 * i);
	compress(context->state, context->state, schedule);
}

void xsp_sha256_start(xsp_sha256_context *context)
{
	memcpy(context->state, INITIAL, sizeof(INITIAL));
	context->length = 0;
}

void xsp_sha256_update(xsp_sha256_context *context, const uint8_t *data, size_t size)
{
	while (size) {
		size_t held = (size_t)(context->length & 63), take = size < 64 - held ? size : 64 - held;
		if (take == 64)
			absorb(context, data);
		else {
			memcpy(context->block + held, data, take);
			if (held + take == 64)
				absorb(context, context->block);
		}
		context->length += take;
		data += take;
		size -= take;
	}
}

void xsp_sha256_finish(xsp_sha256_context *context, uint8_t digest[XSP_SHA256_SIZE])
{
	size_t held = (size_t)(context->length & 63);
	context->block[held++] = 0x80;
	memset(context->block + held, 0, 64 - held);
	if (held > 56) {
		absorb(context, context->block);
		memset(context->block, 0, 56);
	}
	xsp_store_be(context->block + 56, (uint32_t)(context->length >> 29));
	xsp_store_be(context->block + 60, (uint32_t)(context->length << 3));
	absorb(context, context->block);
	for (int i = 0; i < 8; i++)
		xsp_store_be(digest + 4 * i, context->state[i]);
	xsp_wipe(context, sizeof(*context));
}

#define NAMED(before, after) before##sha256##after
#define CONTEXT xsp_sha256_context
#define JOB xsp_pbkdf2_sha256_job
#define WORD uint32_t
#define START xsp_sha256_start
#define UPDATE xsp_sha256_update
#define FINISH xsp_sha256_finish
#define LOAD xsp_load_be
#define STORE xsp_store_be
#define DIGEST XSP_SHA256_SIZE
#define BLOCK 64
#define SCHEDULE 64
#define ITERATIONS_PER_SLICE 48
#include "xsp_hash_modes.h"
