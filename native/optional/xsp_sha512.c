/* SHA-512 and SHA-384 (FIPS 180-4). */
#include "xs_pake_suites.h"
#include "xsp_carry.h"

static const uint64_t INITIAL_512[8] = {
	0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b, 0xa54ff53a5f1d36f1,
	0x510e527fade682d1, 0x9b05688c2b3e6c1f, 0x1f83d9abfb41bd6b, 0x5be0cd19137e2179,
};

static const uint64_t INITIAL_384[8] = {
	0xcbbb9d5dc1059ed8, 0x629a292a367cd507, 0x9159015a3070dd17, 0x152fecd8f70e5939,
	0x67332667ffc00b31, 0x8eb44a8768581511, 0xdb0c2e0d64f98fa7, 0x47b5481dbefa4fa4,
};

static const uint64_t K[80] = {
	0x428a2f98d728ae22, 0x7137449123ef65cd, 0xb5c0fbcfec4d3b2f, 0xe9b5dba58189dbbc,
	0x3956c25bf348b538, 0x59f111f1b605d019, 0x923f82a4af194f9b, 0xab1c5ed5da6d8118,
	0xd807aa98a3030242, 0x12835b0145706fbe, 0x243185be4ee4b28c, 0x550c7dc3d5ffb4e2,
	0x72be5d74f27b896f, 0x80deb1fe3b1696b1, 0x9bdc06a725c71235, 0xc19bf174cf692694,
	0xe49b69c19ef14ad2, 0xefbe4786384f25e3, 0x0fc19dc68b8cd5b5, 0x240ca1cc77ac9c65,
	0x2de92c6f592b0275, 0x4a7484aa6ea6e483, 0x5cb0a9dcbd41fbd4, 0x76f988da831153b5,
	0x983e5152ee66dfab, 0xa831c66d2db43210, 0xb00327c898fb213f, 0xbf597fc7beef0ee4,
	0xc6e00bf33da88fc2, 0xd5a79147930aa725, 0x06ca6351e003826f, 0x142929670a0e6e70,
	0x27b70a8546d22ffc, 0x2e1b21385c26c926, 0x4d2c6dfc5ac42aed, 0x53380d139d95b3df,
	0x650a73548baf63de, 0x766a0abb3c77b2a8, 0x81c2c92e47edaee6, 0x92722c851482353b,
	0xa2bfe8a14cf10364, 0xa81a664bbc423001, 0xc24b8b70d0f89791, 0xc76c51a30654be30,
	0xd192e819d6ef5218, 0xd69906245565a910, 0xf40e35855771202a, 0x106aa07032bbd1b8,
	0x19a4c116b8d2d0c8, 0x1e376c085141ab53, 0x2748774cdf8eeb99, 0x34b0bcb5e19b48a8,
	0x391c0cb3c5c95a63, 0x4ed8aa4ae3418acb, 0x5b9cca4f7763e373, 0x682e6ff3d6b2b8a3,
	0x748f82ee5defb2fc, 0x78a5636f43172f60, 0x84c87814a1f0ab72, 0x8cc702081a6439ec,
	0x90befffa23631e28, 0xa4506cebde82bde9, 0xbef9a3f7b2c67915, 0xc67178f2e372532b,
	0xca273eceea26619c, 0xd186b8c721c0c207, 0xeada7dd6cde0eb1e, 0xf57d4f7fee6ed178,
	0x06f067aa72176fba, 0x0a637dc5a2c898a6, 0x113f9804bef90dae, 0x1b710b35131c471b,
	0x28db77f523047d84, 0x32caab7b40c72493, 0x3c9ebe0a15c9bebc, 0x431d67c49c100d4c,
	0x4cc5d4becb3e42b6, 0x597f299cfc657e2a, 0x5fcb6fab3ad6faec, 0x6c44198c4a475817,
};

XSP_INLINE uint64_t rotate(uint64_t word, unsigned right)
{
	return (word >> right) | (word << (64 - right));
}

XSP_INLINE uint64_t sum_of_3(uint64_t a, uint64_t b, uint64_t c)
{
	return xsp_add_64(xsp_add_64(a, b), c);
}

static uint64_t load(const uint8_t bytes[8])
{
	return (uint64_t)xsp_load_be(bytes) << 32 | xsp_load_be(bytes + 4);
}

static void store(uint8_t bytes[8], uint64_t word)
{
	xsp_store_be(bytes, (uint32_t)(word >> 32));
	xsp_store_be(bytes + 4, (uint32_t)word);
}

/* The schedule is kept as a ring of 16 words, to spare the stack. next may be state, or the block. */
static XSP_NOINLINE void compress(uint64_t next[8], const uint64_t state[8], const uint64_t block[16])
{
	uint64_t w[16], v[8];
	memcpy(w, block, sizeof(w));
	memcpy(v, state, sizeof(v));
	for (unsigned i = 0; i < 80; i++) {
		if (i >= 16) {
			const uint64_t x = w[(i + 1) % 16], y = w[(i + 14) % 16];
			const uint64_t sigma0 = rotate(x, 1) ^ rotate(x, 8) ^ (x >> 7), sigma1 = rotate(y, 19) ^ rotate(y, 61) ^ (y >> 6);
			w[i % 16] = xsp_add_64(w[i % 16], sum_of_3(w[(i + 9) % 16], sigma0, sigma1));
		}
		const uint64_t a = v[0], e = v[4];
		const uint64_t sum0 = rotate(a, 28) ^ rotate(a, 34) ^ rotate(a, 39), sum1 = rotate(e, 14) ^ rotate(e, 18) ^ rotate(e, 41);
		const uint64_t choice = v[6] ^ (e & (v[5] ^ v[6])), majority = v[1] ^ ((a ^ v[1]) & (v[1] ^ v[2]));
		const uint64_t t1 = sum_of_3(sum_of_3(v[7], sum1, choice), K[i], w[i % 16]);
		XSP_UNROLL
		for (int j = 7; j > 0; j--)
			v[j] = v[j - 1];
		v[4] = xsp_add_64(v[4], t1);
		v[0] = sum_of_3(t1, sum0, majority);
	}
	for (int i = 0; i < 8; i++)
		next[i] = xsp_add_64(state[i], v[i]);
}

static void absorb(xsp_sha512_context *context)
{
	uint64_t block[16];
	for (int i = 0; i < 16; i++)
		block[i] = load(context->block + 8 * i);
	compress(context->state, context->state, block);
}

void xsp_sha512_update(xsp_sha512_context *context, const uint8_t *data, size_t size)
{
	for (size_t i = 0; i < size; i++) {
		context->block[context->length++ % 128] = data[i];
		if (context->length % 128 == 0)
			absorb(context);
	}
}

static void finish(xsp_sha512_context *context, uint8_t *digest, size_t size)
{
	uint8_t bits[8];
	store(bits, context->length << 3);
	/* Padding runs into the next block unless all 16 bytes of the length fit. The upper 8 are zeros. */
	xsp_sha512_update(context, (const uint8_t[9]){0x80}, 9);
	while (context->length % 128 != 120)
		xsp_sha512_update(context, (const uint8_t[1]){0}, 1);
	xsp_sha512_update(context, bits, sizeof(bits));
	for (size_t i = 0; i < size / 8; i++)
		store(digest + 8 * i, context->state[i]);
	xsp_wipe(context, sizeof(*context));
}

#define DEFINE_ENDS(bits)                                                          \
	void xsp_sha##bits##_start(xsp_sha512_context *context)                        \
	{                                                                              \
		memcpy(context->state, INITIAL_##bits, sizeof(context->state));            \
		context->length = 0;                                                       \
	}                                                                              \
	void xsp_sha##bits##_finish(xsp_sha512_context *context, uint8_t *digest)      \
	{                                                                              \
		finish(context, digest, bits / 8);                                         \
	}
DEFINE_ENDS(384)
DEFINE_ENDS(512)

#define CONTEXT xsp_sha512_context
#define JOB xsp_pbkdf2_sha512_job
#define WORD uint64_t
#define START NAMED(xsp_, _start)
#define UPDATE xsp_sha512_update
#define FINISH NAMED(xsp_, _finish)
#define LOAD load
#define STORE store
#define BLOCK 128
#define SCHEDULE 16
#define ITERATIONS_PER_SLICE 10

#define NAMED(before, after) before##sha384##after
#define DIGEST XSP_SHA384_SIZE
#include "xsp_hash_modes.h"
#undef NAMED
#undef DIGEST

#define NAMED(before, after) before##sha512##after
#define DIGEST XSP_SHA512_SIZE
#include "xsp_hash_modes.h"
