/* The benchmark's primitives, for a core that has no XS. The secret is a scalar, and then for P-256 a point. */
#include "probe.h"
#include "xs_pake_suites.h"

static int on_p256(xsp_input point)
{
	static xsp_p256_job job;
	int status = xsp_p256_start(&job, SECRET(0, 32), point, NONE, NONE);
	while (!status)
		status = xsp_p256_step(&job, OUTPUT(XSP_P256_POINT_SIZE));
	return keep(status);
}

/* These curves have no table for the generator, so it costs what any point does. */
static int on_curve(const xsp_curve *curve, size_t scalar_size)
{
	static xsp_curve_job job;
	int status = xsp_curve_start(&job, curve, SECRET(0, scalar_size), NONE, NONE, NONE);
	while (!status)
		status = xsp_curve_step(&job, OUTPUT(XSP_MAX_POINT_SIZE));
	return keep(status);
}

static int p256_fixed(void)
{
	return on_p256(NONE);
}

static int p256_variable(void)
{
	return on_p256(SECRET(32, XSP_P256_POINT_SIZE));
}

static int p384(void)
{
	return on_curve(&xsp_p384, 48);
}

static int p521(void)
{
	return on_curve(&xsp_p521, 66);
}

static int ristretto255(void)
{
	return on_curve(&xsp_ristretto255, 32);
}

/* The secret is the password and the salt. */
static int pbkdf2(void)
{
	static xsp_pbkdf2_sha256_job job;
	int status = xsp_pbkdf2_sha256_start(&job, 80, SECRET(0, 4), SECRET(4, 16), 1000);
	while (!status)
		status = xsp_pbkdf2_sha256_step(&job, OUTPUT(80));
	return keep(status);
}

const probe probes[] = {
	PROBE(p256_fixed), PROBE(p256_variable), PROBE(p384), PROBE(p521), PROBE(ristretto255), PROBE(pbkdf2), {NULL, NULL, NULL},
};
