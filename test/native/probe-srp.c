/* SRP's powers, with secret bases and exponents. The exponents are short, as every digit takes the same path. */
#include <string.h>

#include "probe.h"
#include "xs_pake_srp.h"

/* Four numbers: the secret over and over, each time from one byte further on. */
static uint8_t numbers[4 * XSP_SRP_SIZE];
static xsp_srp_job job;

static void spread(void)
{
	for (size_t i = 0; i < sizeof(numbers); i++)
		numbers[i] = secret[(i + i / XSP_SRP_SIZE) % SECRET_SIZE];
}

static int power(size_t count, xsp_input plus)
{
	int status = xsp_srp_start(&job, (xsp_input){numbers, count * XSP_SRP_SIZE}, SECRET(0, 2 * count), plus);
	while (!status)
		status = xsp_srp_step(&job, OUTPUT(XSP_SRP_SIZE));
	return keep(status);
}

static int srp_one(void)
{
	return power(1, (xsp_input){numbers + 3 * XSP_SRP_SIZE, XSP_SRP_SIZE});
}

static int srp_three(void)
{
	return power(3, NONE);
}

const probe probes[] = {{"srp_one", srp_one, spread}, {"srp_three", srp_three, spread}, {NULL, NULL, NULL}};
