/*
 * P-256 multiplication on the ECC peripheral of ESP-IDF 6.0. The peripheral checks nothing but the point, and
 * the C6's cannot add, so our C does the rest. Each of the three parts is a slice.
 */
#include "sdkconfig.h"
/* ecc_impl.h sizes its point by this header, and does not include it. */
#include "soc/soc_caps.h"

#include "xs_pake_accelerators.h"
#include "xsp_p256.h"

#if defined(__has_include) && __has_include("mc.defines.h")
#include "mc.defines.h"
#endif

/* A manifest turns the peripheral off with "defines": { "xs_pake": { "ecc": 0 } }. */
#if SOC_ECC_SUPPORTED && (!defined(MODDEF_XS_PAKE_ECC) || MODDEF_XS_PAKE_ECC)

#include "ecc_impl.h"

#if CONFIG_IDF_TARGET_ESP32H2
#include "hal/efuse_hal.h"
#define IS_CONSTANT_TIME (efuse_hal_chip_revision() >= 102)
#elif SOC_ECC_CONSTANT_TIME_POINT_MUL
#define IS_CONSTANT_TIME 1
#else
#define IS_CONSTANT_TIME 0
#endif

#define POINT(bytes) ((xsp_input){bytes, XSP_P256_POINT_SIZE})

enum phase { ENDED, SUBTRACT, MULTIPLY, ADD };

static const uint8_t GENERATOR[XSP_P256_POINT_SIZE] = {
	0x04, 0x6b, 0x17, 0xd1, 0xf2, 0xe1, 0x2c, 0x42, 0x47, 0xf8, 0xbc, 0xe6, 0xe5, 0x63, 0xa4, 0x40, 0xf2,
	0x77, 0x03, 0x7d, 0x81, 0x2d, 0xeb, 0x33, 0xa0, 0xf4, 0xa1, 0x39, 0x45, 0xd8, 0x98, 0xc2, 0x96, 0x4f,
	0xe3, 0x42, 0xe2, 0xfe, 0x1a, 0x7f, 0x9b, 0x8e, 0xe7, 0xeb, 0x4a, 0x7c, 0x0f, 0x9e, 0x16, 0x2b, 0xce,
	0x33, 0x57, 0x6b, 0x31, 0x5e, 0xce, 0xcb, 0xb6, 0x40, 0x68, 0x37, 0xbf, 0x51, 0xf5};

/* The peripheral is little-endian. */
static void reverse(uint8_t to[32], const uint8_t from[32])
{
	for (int i = 0; i < 32; i++)
		to[i] = from[31 - i];
}

/* A point that is left out stays zeros. */
static int take(uint8_t to[XSP_P256_POINT_SIZE], xsp_input point)
{
	if (point.data && xsp_p256_validate(point))
		return 0;
	if (point.data)
		memcpy(to, point.data, XSP_P256_POINT_SIZE);
	return 1;
}

int xsp_esp_ecc_start(xsp_esp_ecc_job *job, xsp_input scalar, xsp_input point, xsp_input minus, xsp_input plus, int one_time)
{
	static const uint8_t zero[XSP_P256_SCALAR_SIZE];
	memset(job, 0, sizeof(*job));
	if (!one_time && !IS_CONSTANT_TIME)
		return XSP_NOT_SUPPORTED;
	if (scalar.size != XSP_P256_SCALAR_SIZE)
		return XSP_BAD_SCALAR;
	if ((minus.data && !point.data) || !take(job->point, point.data ? point : POINT(GENERATOR)) || !take(job->minus, minus) ||
	    !take(job->plus, plus)) {
		xsp_wipe(job, sizeof(*job));
		return XSP_BAD_POINT;
	}
	/* What the peripheral makes of zero, or of a scalar past the order, is not documented. */
	xsp_p256_reduce((xsp_output){job->scalar, sizeof(job->scalar)}, scalar);
	job->is_infinite = (uint8_t)xsp_equal(job->scalar, zero, sizeof(zero));
	job->phase = minus.data ? SUBTRACT : MULTIPLY;
	return 0;
}

static int subtract(xsp_esp_ecc_job *job)
{
	u256 y;
	xsp_u256_load(y, job->minus + 33);
	xsp_u256_sub(y, xsp_fe_prime, y);
	xsp_u256_store(job->minus + 33, y);
	xsp_wipe(y, sizeof(y));
	job->is_infinite |= xsp_p256_add((xsp_output){job->point, sizeof(job->point)}, POINT(job->point), POINT(job->minus)) < 0;
	return 0;
}

static int multiply(xsp_esp_ecc_job *job)
{
	struct {
		ecc_point_t point, product;
		uint8_t scalar[MAX_SIZE];
	} s = {.point.len = P256_LEN};
	if (job->is_infinite)
		return 0;
	reverse(s.point.x, job->point + 1);
	reverse(s.point.y, job->point + 33);
	reverse(s.scalar, job->scalar);
	const int code = esp_ecc_point_multiply(&s.point, s.scalar, &s.product, true);
	reverse(job->point + 1, s.product.x);
	reverse(job->point + 33, s.product.y);
	xsp_wipe(&s, sizeof(s));
	/* A product that is off the curve would tell a peer about the scalar. */
	return code || xsp_p256_validate(POINT(job->point)) ? XSP_VENDOR_FAILURE(XSP_CALL_ESP_ECC_POINT_MULTIPLY, -(unsigned)code) : 0;
}

static int add(xsp_esp_ecc_job *job, xsp_output result)
{
	const int has_plus = job->plus[0];
	if (has_plus && !job->is_infinite)
		return xsp_p256_add(result, POINT(job->point), POINT(job->plus));
	if (job->is_infinite && !has_plus)
		return XSP_INFINITY;
	memcpy(result.data, has_plus ? job->plus : job->point, XSP_P256_POINT_SIZE);
	return XSP_P256_POINT_SIZE;
}

int xsp_esp_ecc_step(xsp_esp_ecc_job *job, xsp_output result)
{
	if (job->phase == ENDED)
		return XSP_ENDED;
	const int phase = job->phase++;
	int status = XSP_OUTPUT_TOO_SMALL;
	if (result.size >= XSP_P256_POINT_SIZE)
		status = phase == SUBTRACT ? subtract(job) : phase == MULTIPLY ? multiply(job) : add(job, result);
	if (status)
		xsp_wipe(job, sizeof(*job));
	return status;
}

#else

int xsp_esp_ecc_start(xsp_esp_ecc_job *job, xsp_input scalar, xsp_input point, xsp_input minus, xsp_input plus, int one_time)
{
	(void)job, (void)scalar, (void)point, (void)minus, (void)plus, (void)one_time;
	return XSP_NOT_SUPPORTED;
}

int xsp_esp_ecc_step(xsp_esp_ecc_job *job, xsp_output result)
{
	(void)job, (void)result;
	return XSP_ENDED;
}

#endif
