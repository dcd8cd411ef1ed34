/* Sums of P-256 points, and arithmetic on its scalars. */
#include "xsp_curve.h"
#include "xsp_p256.h"

int xsp_p256_add(xsp_output sum, xsp_input p, xsp_input q)
{
	if (sum.size < XSP_P256_POINT_SIZE)
		return XSP_OUTPUT_TOO_SMALL;
	if (xsp_p256_validate(p) || xsp_p256_validate(q))
		return XSP_BAD_POINT;
	xsp_p256_affine term;
	xsp_p256_jacobian total;
	xsp_point_decode(&term, p.data);
	xsp_point_from_affine(&total, &term);
	xsp_point_decode(&term, q.data);
	xsp_point_add(&total, &term);
	uint32_t infinite = xsp_u256_mask_zero(total.z);
	XSP_DECLASSIFY(infinite);
	if (infinite)
		return XSP_INFINITY;
	xsp_point_encode(sum.data, &total);
	return XSP_P256_POINT_SIZE;
}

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
