/*
 * Calls the kernels on inputs that a test supplies. On the desktop it runs under Valgrind with the secrets
 * marked undefined; on an emulated chip the supervisor reads the instruction counter around each call.
 */
#include <stdio.h>

#include "xs_pake_suites.h"
#include "xsp_p256.h"

#define SECRET_SIZE 128

static uint8_t secret[SECRET_SIZE], output[256], public_bytes[128] = {1};
static uint8_t point[XSP_P256_POINT_SIZE], secret_point[XSP_P256_POINT_SIZE];

#define SECRET(offset, size) ((xsp_input){secret + (offset), size})
#define PUBLIC(size) ((xsp_input){public_bytes, size})
#define OUTPUT(size) ((xsp_output){output, size})
#define NONE ((xsp_input){NULL, 0})
#define ALL(array) ((xsp_input){array, sizeof(array)})

static int multiply(uint8_t *result, xsp_input scalar, xsp_input base, xsp_input minus, xsp_input plus)
{
	static xsp_p256_job job;
	int status = xsp_p256_start(&job, scalar, base, minus, plus);
	while (!status)
		status = xsp_p256_step(&job, (xsp_output){result, XSP_P256_POINT_SIZE});
	return status;
}

static int p256_fixed(void)
{
	return multiply(output, SECRET(0, 32), NONE, NONE, ALL(secret_point));
}

static int p256_variable(void)
{
	return multiply(output, SECRET(0, 32), ALL(point), ALL(secret_point), ALL(secret_point));
}

static int p256_reduce(void)
{
	return xsp_p256_reduce(OUTPUT(32), SECRET(0, 40));
}

static int hashes(void)
{
	return xsp_sha256(OUTPUT(32), SECRET(0, 100)) > 0 && xsp_hmac_sha256(OUTPUT(32), SECRET(0, 70), SECRET(70, 30)) > 0 &&
	       xsp_hkdf_sha256(OUTPUT(48), SECRET(0, 32), SECRET(32, 16), PUBLIC(9)) > 0;
}

static int pbkdf2(void)
{
	xsp_pbkdf2_sha256_job job;
	int status = xsp_pbkdf2_sha256_start(&job, 80, SECRET(0, 4), PUBLIC(16), 5);
	while (!status)
		status = xsp_pbkdf2_sha256_step(&job, OUTPUT(80));
	return status;
}

static int ccm(void)
{
	for (size_t key = 16; key <= 32; key += 8) {
		if (xsp_ccm_seal(OUTPUT(56), SECRET(0, key), PUBLIC(13), PUBLIC(8), SECRET(32, 40), 16) != 56 ||
		    xsp_ccm_open(OUTPUT(40), SECRET(0, key), PUBLIC(13), PUBLIC(8), (xsp_input){output, 56}, 16) != 40)
			return 0;
	}
	return xsp_ccm_open(OUTPUT(40), SECRET(0, 16), PUBLIC(13), PUBLIC(8), SECRET(32, 56), 16) == XSP_NOT_AUTHENTIC;
}

static int equal(void)
{
	return 1 + xsp_equal(secret, secret + 32, 32);
}

static int long_hashes(void)
{
	xsp_pbkdf2_sha384_job job;
	int status = xsp_pbkdf2_sha384_start(&job, 80, SECRET(0, 4), PUBLIC(16), 3);
	while (!status)
		status = xsp_pbkdf2_sha384_step(&job, OUTPUT(80));
	return status > 0 && xsp_hkdf_sha512(OUTPUT(70), SECRET(0, 128), SECRET(32, 16), PUBLIC(9)) > 0;
}

static int cmac_and_gcm(void)
{
	return xsp_cmac(OUTPUT(16), SECRET(0, 16), SECRET(16, 40)) > 0 &&
	       xsp_gcm_seal(OUTPUT(56), SECRET(0, 16), PUBLIC(60), PUBLIC(8), SECRET(32, 40), 16) == 56 &&
	       xsp_gcm_open(OUTPUT(40), SECRET(0, 16), PUBLIC(60), PUBLIC(8), (xsp_input){output, 56}, 16) == 40;
}

static xsp_curve_job curve_job;

static int finish(int status)
{
	while (!status)
		status = xsp_curve_step(&curve_job, OUTPUT(sizeof(output)));
	return status;
}

/* Multiplies the secret point that is in the output, with that point as `minus` or `plus` too. */
static int use_point(const xsp_curve *curve, int size)
{
	uint8_t scalar[66];
	const xsp_input k = {scalar, (size_t)xsp_curve_reduce(curve, (xsp_output){scalar, sizeof(scalar)}, SECRET(10, 74))};
	const xsp_input base = {output, (size_t)size};
	return size > 0 && finish(xsp_curve_start(&curve_job, curve, k, base, base, base)) > 0 &&
	       finish(xsp_curve_start(&curve_job, curve, k, base, NONE, base)) > 0;
}

static int p384(void)
{
	return use_point(&xsp_p384, finish(xsp_sswu_start(&curve_job, &xsp_p384, SECRET(0, 72))));
}

static int p521(void)
{
	return use_point(&xsp_p521, finish(xsp_sswu_start(&curve_job, &xsp_p521, SECRET(0, 98))));
}

static int edwards25519(void)
{
	return use_point(&xsp_edwards25519, finish(xsp_curve_start(&curve_job, &xsp_edwards25519, SECRET(20, 32), NONE, NONE, NONE)));
}

static int ristretto255(void)
{
	return use_point(&xsp_ristretto255, finish(xsp_ristretto255_map_start(&curve_job, SECRET(0, 64))));
}

static int x25519(void)
{
	return finish(xsp_x25519_map_start(&curve_job, SECRET(20, 32))) > 0 &&
	       finish(xsp_x25519_start(&curve_job, SECRET(0, 32), (xsp_input){output, 32})) > 0;
}

static int p256_extras(void)
{
	return finish(xsp_sswu_start(&curve_job, &xsp_p256, SECRET(0, 48))) > 0 && xsp_p256_add(OUTPUT(65), ALL(point), ALL(secret_point)) > 0 &&
	       xsp_p256_multiply_scalars(OUTPUT(32), SECRET(0, 32), SECRET(32, 32)) > 0 &&
	       xsp_p256_subtract_scalars(OUTPUT(32), SECRET(0, 32), SECRET(32, 32)) > 0;
}

static const struct {
	const char *name;
	int (*run)(void);
} probes[] = {
#define PROBE(name) {#name, name}
	PROBE(p256_fixed), PROBE(p256_variable), PROBE(p256_reduce), PROBE(hashes), PROBE(pbkdf2), PROBE(ccm), PROBE(equal),
	PROBE(long_hashes), PROBE(cmac_and_gcm), PROBE(p384), PROBE(p521), PROBE(edwards25519), PROBE(ristretto255), PROBE(x25519),
	PROBE(p256_extras),
};
#define PROBE_COUNT (sizeof(probes) / sizeof(*probes))

static void make_points(void)
{
	multiply(point, PUBLIC(32), NONE, NONE, NONE);
	multiply(secret_point, SECRET(96, 32), NONE, NONE, ALL(point));
}

#ifdef __linux__

#include <valgrind/memcheck.h>

int main(void)
{
	memset(secret, 0x5a, sizeof(secret));
	VALGRIND_MAKE_MEM_UNDEFINED(secret, sizeof(secret));
	make_points();
	for (size_t i = 0; i < PROBE_COUNT; i++)
		printf("%s %s\n", probes[i].name, probes[i].run() > 0 ? "ran" : "failed");
	return 0;
}

#else

#include "chip.h"

enum { ASK = 1, START, STOP, FIELD_RESULTS };

static size_t call(uint8_t kind, const void *data, size_t size, void *reply, size_t reply_size)
{
	bridge_send(kind, NULL, 0, data, size);
	bridge_receive(reply, &reply_size);
	return reply_size;
}

/* Each reply to ASK is either a secret for all the probes, or two field elements. */
int main(void)
{
	for (bridge_open();;) {
		if (call(ASK, NULL, 0, secret, sizeof(secret)) == sizeof(secret)) {
			make_points();
			for (size_t i = 0; i < PROBE_COUNT; i++) {
				call(START, probes[i].name, strlen(probes[i].name), NULL, 0);
				const int status = probes[i].run();
				call(STOP, &status, sizeof(status), NULL, 0);
			}
			continue;
		}
		u256 a, b, r[5];
		xsp_u256_load(a, secret);
		xsp_u256_load(b, secret + 32);
		xsp_fe_mul(r[0], a, b);
		xsp_fe_sqr(r[1], a);
		xsp_fe_add(r[2], a, b);
		xsp_fe_sub(r[3], a, b);
		xsp_fe_half(r[4], a);
		for (int i = 0; i < 5; i++)
			xsp_u256_store(output + 32 * i, r[i]);
		call(FIELD_RESULTS, output, sizeof(r), NULL, 0);
	}
}

#endif
