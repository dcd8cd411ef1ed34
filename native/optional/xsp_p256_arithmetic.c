/* Arithmetic on the scalars of P-256. */
#include "xsp_curve.h"
#include "xsp_p256.h"

static int combine(xsp_fp_operation *operation, xsp_output result, xsp_input a, xsp_input b)
{
	const xsp_field *f = &xsp_order_p256;
	if (result.size < f->bytes)
		return XSP_OUTPUT_TOO_SMALL;
	if (a.size != f->bytes || b.size != f->bytes)
		return XSP_BAD_SCALAR;
	u256 operands[2];
	xsp_fp_load(f, operands[0], a.data);
	xsp_fp_load(f, operands[1], b.data);
	operation(f, operands[0], operands[0], operands[1]);
	xsp_fp_store(f, result.data, operands[0]);
	xsp_wipe(operands, sizeof(operands));
	return (int)f->bytes;
}

int xsp_p256_multiply_scalars(xsp_output product, xsp_input a, xsp_input b)
{
	return combine(xsp_order_p256.mul, product, a, b);
}

int xsp_p256_subtract_scalars(xsp_output difference, xsp_input a, xsp_input b)
{
	return combine(xsp_fp_sub, difference, a, b);
}
