/* The probes of the default suite's kernels, and of the optional ones. */
#include "probe.h"
#include "xs_pake_suites.h"
#include "xsp_p256.h"

static uint8_t point[XSP_P256_POINT_SIZE], secret_point[XSP_P256_POINT_SIZE];

static xsp_p256_job p256_job;

static int finish_p256(int status, uint8_t *result, size_t size)
{
	while (!status)
		status = xsp_p256_step(&p256_job, (xsp_output){result, size});
	return status;
}

static int multiply(uint8_t *result, xsp_input scalar, xsp_input base, xsp_input minus, xsp_input plus)
{
	return finish_p256(xsp_p256_start(&p256_job, scalar, base, minus, plus), result, XSP_P256_POINT_SIZE);
}

static int p256_fixed(void)
{
	return keep(multiply(output, SECRET(0, 32), NONE, NONE, ALL(secret_point)));
}

static int p256_variable(void)
{
	return keep(multiply(output, SECRET(0, 32), ALL(point), ALL(secret_point), ALL(secret_point)));
}

static int p256_table(void)
{
	static uint8_t table[XSP_P256_TABLE_SIZE];
	finish_p256(xsp_p256_start_table(&p256_job, ALL(secret_point)), table, sizeof(table));
	const int fault = xsp_p256_start(&p256_job, SECRET(0, 32), ALL(secret_point), NONE, ALL(point));
	xsp_p256_use_table(&p256_job, ALL(table));
	return p256_job.has_comb && keep(finish_p256(fault, output, XSP_P256_POINT_SIZE)) > 0;
}

static int p256_reduce(void)
{
	return keep(xsp_p256_reduce(OUTPUT(32), SECRET(0, 40)));
}

static int hashes(void)
{
	return keep(xsp_sha256(OUTPUT(32), SECRET(0, 100))) > 0 && keep(xsp_hmac_sha256(OUTPUT(32), SECRET(0, 70), SECRET(70, 30))) > 0 &&
	       keep(xsp_hkdf_sha256(OUTPUT(48), SECRET(0, 32), SECRET(32, 16), PUBLIC(9))) > 0;
}

static int pbkdf2(void)
{
	xsp_pbkdf2_sha256_job job;
	int status = xsp_pbkdf2_sha256_start(&job, 80, SECRET(0, 4), PUBLIC(16), 5);
	while (!status)
		status = keep(xsp_pbkdf2_sha256_step(&job, OUTPUT(80)));
	return status;
}

static int ccm(void)
{
	for (size_t key = 16; key <= 32; key += 8) {
		if (keep(xsp_ccm_seal(OUTPUT(56), SECRET(0, key), PUBLIC(13), PUBLIC(8), SECRET(32, 40), 16)) != 56 ||
		    keep(xsp_ccm_open(OUTPUT(40), SECRET(0, key), PUBLIC(13), PUBLIC(8), (xsp_input){output, 56}, 16)) != 40)
			return 0;
	}
	return keep(xsp_ccm_open(OUTPUT(40), SECRET(0, 16), PUBLIC(13), PUBLIC(8), SECRET(32, 56), 16)) == XSP_NOT_AUTHENTIC;
}

static int equal(void)
{
	output[0] = (uint8_t)xsp_equal(secret, secret + 32, 32);
	return keep(1);
}

static int long_hashes(void)
{
	xsp_pbkdf2_sha384_job job;
	int status = xsp_pbkdf2_sha384_start(&job, 80, SECRET(0, 4), PUBLIC(16), 3);
	while (!status)
		status = keep(xsp_pbkdf2_sha384_step(&job, OUTPUT(80)));
	return status > 0 && keep(xsp_hkdf_sha512(OUTPUT(70), SECRET(0, 128), SECRET(32, 16), PUBLIC(9))) > 0;
}

static int cmac_and_gcm(void)
{
	return keep(xsp_cmac(OUTPUT(16), SECRET(0, 16), SECRET(16, 40))) > 0 &&
	       keep(xsp_gcm_seal(OUTPUT(56), SECRET(0, 16), PUBLIC(60), PUBLIC(8), SECRET(32, 40), 16)) == 56 &&
	       keep(xsp_gcm_open(OUTPUT(40), SECRET(0, 16), PUBLIC(60), PUBLIC(8), (xsp_input){output, 56}, 16)) == 40;
}

static int cbc(void)
{
	return keep(xsp_cbc_encrypt(OUTPUT(48), SECRET(0, 32), PUBLIC(16), SECRET(32, 48))) > 0 &&
	       keep(xsp_cbc_decrypt(OUTPUT(48), SECRET(0, 32), PUBLIC(16), SECRET(32, 48))) > 0;
}

static xsp_curve_job curve_job;

static int finish(int status)
{
	while (!status)
		status = keep(xsp_curve_step(&curve_job, OUTPUT(sizeof(output))));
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
	return finish(xsp_sswu_start(&curve_job, &xsp_p256, SECRET(0, 48))) > 0 && keep(xsp_p256_add(OUTPUT(65), ALL(point), ALL(secret_point))) > 0 &&
	       keep(xsp_p256_multiply_scalars(OUTPUT(32), SECRET(0, 32), SECRET(32, 32))) > 0 &&
	       keep(xsp_p256_subtract_scalars(OUTPUT(32), SECRET(0, 32), SECRET(32, 32))) > 0;
}

/* The secret starts with two field elements. */
static int field(void)
{
	u256 a, b, r[6];
	xsp_u256_load(a, secret);
	xsp_u256_load(b, secret + 32);
	xsp_fe_mul(r[0], a, b);
	xsp_fe_sqr(r[1], a);
	xsp_fe_add(r[2], a, b);
	xsp_fe_sub(r[3], a, b);
	xsp_fe_half(r[4], a);
	xsp_fe_invert(r[5], a);
	for (int i = 0; i < 6; i++)
		xsp_u256_store(output + 32 * i, r[i]);
	return keep(sizeof(r));
}

static void make_points(void)
{
	multiply(point, PUBLIC(32), NONE, NONE, NONE);
	multiply(secret_point, SECRET(96, 32), NONE, NONE, ALL(point));
}

#define WITH_POINTS(name) {#name, name, make_points}

const probe probes[] = {
	PROBE(field), WITH_POINTS(p256_fixed), WITH_POINTS(p256_variable), WITH_POINTS(p256_table), WITH_POINTS(p256_extras),
	PROBE(p256_reduce), PROBE(hashes), PROBE(pbkdf2), PROBE(ccm), PROBE(equal), PROBE(long_hashes), PROBE(cmac_and_gcm), PROBE(cbc),
	PROBE(p384), PROBE(p521), PROBE(edwards25519), PROBE(ristretto255), PROBE(x25519), {NULL, NULL, NULL},
};
