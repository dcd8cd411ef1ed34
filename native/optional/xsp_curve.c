/* Scalar multiplication on any curve, in slices: fixed windows of four bits, over complete addition. */
#include "xsp_curve.h"

static unsigned words_in(const xsp_curve *curve)
{
	return curve->coordinates * curve->field->limbs;
}

static int decode(const xsp_curve *curve, uint32_t *point, const uint8_t *bytes, uint32_t negate)
{
	uint32_t valid = curve->decode(curve, point, bytes, negate);
	XSP_DECLASSIFY(valid);
	return valid != 0;
}

int xsp_curve_validate(const xsp_curve *curve, xsp_input point)
{
	uint32_t decoded[3 * XSP_MAX_LIMBS];
	return point.size == curve->point_size && decode(curve, decoded, point.data, 0) ? 0 : XSP_BAD_POINT;
}

int xsp_curve_reduce(const xsp_curve *curve, xsp_output scalar, xsp_input number)
{
	if (number.size < 1 || number.size > 128)
		return XSP_BAD_LENGTH;
	if (scalar.size < curve->order->bytes)
		return XSP_OUTPUT_TOO_SMALL;
	fp k;
	xsp_fp_load_wide(curve->order, k, number);
	xsp_fp_store(curve->order, scalar.data, k);
	xsp_wipe(k, sizeof(k));
	return (int)curve->order->bytes;
}

static int add_plus(xsp_curve_job *job, uint8_t *result)
{
	(void)result;
	job->next = job->curve->encode;
	if (job->has_plus) {
		if (!decode(job->curve, job->entry, job->plus, 0))
			return XSP_BAD_POINT;
		job->curve->add(job->curve, job->sum, job->entry);
	}
	return XSP_END_SLICE;
}

static int add_window(xsp_curve_job *job, uint8_t *result)
{
	(void)result;
	const xsp_curve *curve = job->curve;
	const unsigned words = words_in(curve), window = --job->position;
	const uint32_t digit = (job->scalar[window / 2] >> 4 * (window % 2)) & 15;
	for (uint32_t i = 0; i < 16; i++)
		xsp_words_move(job->entry, job->table + i * words, words, xsp_mask_zero(i ^ digit));
	curve->times_16(curve, job->sum);
	curve->add(curve, job->sum, job->entry);
	if (window)
		return 0;
	job->next = add_plus;
	return XSP_END_SLICE;
}

static int add_to_table(xsp_curve_job *job, uint8_t *result)
{
	(void)result;
	const xsp_curve *curve = job->curve;
	const unsigned words = words_in(curve);
	for (int count = 0; count < 2; count++) {
		uint32_t *entry = job->table + job->position++ * words;
		memcpy(entry, entry - words, 4 * words);
		curve->add(curve, entry, job->table + words);
	}
	if (job->position == 16) {
		job->position = 2 * curve->order->bytes;
		job->next = add_window;
	}
	return 0;
}

static int subtract_minus(xsp_curve_job *job, uint8_t *result)
{
	(void)result;
	if (!decode(job->curve, job->entry, job->minus, ~0u))
		return XSP_BAD_POINT;
	job->curve->add(job->curve, job->table + words_in(job->curve), job->entry);
	job->next = add_to_table;
	return XSP_END_SLICE;
}

void xsp_curve_begin(xsp_curve_job *job, const xsp_curve *curve, xsp_curve_part *first)
{
	memset(job, 0, sizeof(*job));
	job->curve = curve;
	job->next = first;
}

int xsp_curve_start(xsp_curve_job *job, const xsp_curve *curve, xsp_input scalar, xsp_input point, xsp_input minus,
                    xsp_input plus)
{
	const xsp_field *f = curve->field;
	const size_t size = curve->point_size;
	xsp_curve_begin(job, curve, NULL);
	if (scalar.size != curve->order->bytes)
		return XSP_BAD_SCALAR;
	if ((point.data && point.size != size) || (minus.data && (!point.data || minus.size != size)) || (plus.data && plus.size != size))
		return XSP_BAD_POINT;
	if (!decode(curve, job->table + words_in(curve), point.data ? point.data : curve->generator, 0))
		return XSP_BAD_POINT;

	for (size_t i = 0; i < scalar.size; i++)
		job->scalar[i] = scalar.data[f->big_endian ? scalar.size - 1 - i : i];
	if ((job->has_minus = minus.data != NULL))
		memcpy(job->minus, minus.data, size);
	if ((job->has_plus = plus.data != NULL))
		memcpy(job->plus, plus.data, size);
	for (unsigned i = 0; i < curve->coordinates; i++) {
		if ((curve->ones >> i) & 1)
			COPY(job->table + i * f->limbs, f->one);
	}
	memcpy(job->sum, job->table, 4 * words_in(curve));
	job->position = 2;
	job->next = job->has_minus ? subtract_minus : add_to_table;
	return 0;
}

int xsp_curve_result(const xsp_curve_job *job, uint32_t is_identity)
{
	XSP_DECLASSIFY(is_identity);
	return is_identity ? XSP_INFINITY : (int)job->curve->point_size;
}

int xsp_curve_step(xsp_curve_job *job, xsp_output result)
{
	if (!job->next)
		return XSP_ENDED;
	uint8_t encoded[XSP_MAX_POINT_SIZE];
	int status = result.size < job->curve->point_size ? XSP_OUTPUT_TOO_SMALL : 0;
	for (unsigned parts = job->curve->parts_per_slice; parts-- && !status;)
		status = job->next(job, encoded);
	if (!status || status == XSP_END_SLICE)
		return 0;
	if (status > 0)
		memcpy(result.data, encoded, (size_t)status);
	xsp_wipe(encoded, sizeof(encoded));
	xsp_wipe(job, sizeof(*job));
	return status;
}
