/*
 * Scalar multiplication on P-256, in slices.
 *
 * The scalar is recoded so that every bit counts as +1 or -1, and no digit is zero. Running sum and
 * next term are then multiples of the base made of different powers of two, so their sum and
 * difference are not 0. They could be +-n, but only in the last addition: before it, a window's
 * multiples are below 2^252, and a comb's are below 2^255 or, in column 0, even and below 2n.
 * So the last addition, and any with a caller's point, is the complete one.
 */
#include "xsp_p256.h"

/* A slice's budget, in field multiplications. The costliest unit, a table of odd multiples, fits in it. */
#ifndef XSP_P256_SLICE
#if XSP_ARMV7EM
#define XSP_P256_SLICE 1650
#elif defined(__XTENSA__)
#define XSP_P256_SLICE 300
#else
#define XSP_P256_SLICE 490
#endif
#endif

#define WINDOW 5
#define TABLE_SIZE (1 << (WINDOW - 1))
/* While a comb is built, its teeth lie after it in the job's table. */
#define TEETH(job) ((job)->table + COMB_ENTRIES)
#define COMB_SIZE (COMB_ENTRIES * sizeof(xsp_p256_affine))

enum phase { ENDED, COMB, ODD_MULTIPLES, WINDOWS, FINISH, SPREAD_TEETH, COMBINE_TEETH, FINISH_COMB };

static uint32_t digit(const xsp_p256_job *job, unsigned bit)
{
	return (job->digits[bit / 32] >> (bit % 32)) & 1;
}

/* Fetches the term for `count` digits, `stride` apart. The table has those whose top digit is +1. */
static void fetch(xsp_p256_job *job, const xsp_p256_affine *table, unsigned first, unsigned count, unsigned stride)
{
	const uint32_t negative = xsp_mask(digit(job, first + (count - 1) * stride) ^ 1), entries = 1u << (count - 1);
	uint32_t index = 0;
	for (unsigned i = 0; i < count - 1; i++)
		index |= digit(job, first + i * stride) << i;
	index = (index ^ negative) & (entries - 1);
	xsp_fe_select(job->entry.x, (const uint32_t *)table, entries, index);
	xsp_fe_select(job->entry.y, (const uint32_t *)table + 8, entries, index);
	xsp_fe_negate(job->entry.y, negative);
}

static void comb_step(xsp_p256_job *job)
{
	const unsigned blocks = job->has_comb ? 1 : GENERATOR_BLOCKS;
	const unsigned position = --job->position, column = position / blocks, block = position % blocks;
	fetch(job, job->has_comb ? job->table : xsp_p256_comb[block], block * COMB_STRIDE / blocks + column, COMB_TEETH, COMB_STRIDE);
	if (position == COMB_STRIDE - 1) {
		xsp_point_from_affine(&job->sum, &job->entry);
		return;
	}
	if (block == blocks - 1)
		xsp_point_double(&job->sum);
	if (position)
		xsp_point_add_unsafe(&job->sum, &job->entry);
	else {
		xsp_point_add(&job->sum, &job->entry);
		job->phase = FINISH;
	}
}

/*
 * Fills the table with P, 3P, ... 31P. Each is the one before plus 2P, by Meloni's addition of points
 * with equal z. Each z is then a known multiple of the one before, so one inversion makes them all affine.
 * An infinite P gives the sum z = 0, which it keeps.
 */
static void odd_multiples_step(xsp_p256_job *job)
{
	xsp_p256_jacobian *twice = &job->sum;
	xsp_p256_affine *table = job->table;
	u256 r, t;
	if (job->has_minus)
		xsp_point_add(twice, &job->entry);
	memcpy(table, twice, sizeof(*table));
	memcpy(t, twice->y, sizeof(u256));
	xsp_point_double(twice);
	xsp_point_rescale(table->x, table->y, t);

	for (int i = 1; i < TABLE_SIZE; i++) {
		uint32_t *h = job->ratios[i - 1];
		xsp_fe_sub(h, table[i - 1].x, twice->x);
		xsp_fe_sub(r, table[i - 1].y, twice->y);
		xsp_fe_sqr(t, h);
		xsp_fe_mul(twice->x, twice->x, t);
		xsp_fe_mul(t, t, h);
		xsp_fe_mul(twice->y, twice->y, t);
		xsp_fe_mul(twice->z, twice->z, h);
		xsp_fe_sqr(table[i].x, r);
		xsp_fe_sub(table[i].x, table[i].x, t);
		xsp_fe_sub(table[i].x, table[i].x, twice->x);
		xsp_fe_sub(table[i].x, table[i].x, twice->x);
		xsp_fe_sub(t, twice->x, table[i].x);
		xsp_fe_mul(t, t, r);
		xsp_fe_sub(table[i].y, t, twice->y);
	}
	xsp_fe_invert(t, twice->z);
	for (int i = TABLE_SIZE; i--;) {
		xsp_point_rescale(table[i].x, table[i].y, t);
		if (i)
			xsp_fe_mul(t, t, job->ratios[i - 1]);
	}

	/* The top digit is +1. */
	const uint32_t infinite = xsp_u256_mask_zero(t);
	xsp_point_from_affine(&job->sum, table);
	xsp_u256_move(job->sum.z, t, infinite);
	job->position = 255 / WINDOW;
	job->phase = WINDOWS;
}

static void window_step(xsp_p256_job *job)
{
	for (int i = 0; i < WINDOW; i++)
		xsp_point_double(&job->sum);
	fetch(job, job->table, --job->position * WINDOW, WINDOW, 1);
	if (job->position) {
		xsp_point_add_unsafe(&job->sum, &job->entry);
		return;
	}
	xsp_p256_jacobian doubled = job->sum;
	xsp_point_double(&doubled);
	xsp_point_move(&job->sum, &doubled, xsp_point_add_unsafe(&job->sum, &job->entry));
	job->phase = FINISH;
}

static int finish(xsp_p256_job *job, uint8_t result[XSP_P256_POINT_SIZE])
{
	xsp_fe_negate(job->sum.y, job->negate);
	if (job->has_plus)
		xsp_point_add(&job->sum, &job->plus);
	return xsp_point_encode(result, &job->sum);
}

/* Keeps the sum as point `index` of `count`. The last one makes them all affine, with one inversion. */
static void collect(xsp_p256_job *job, xsp_p256_affine *points, unsigned index, unsigned count)
{
	u256 *z = job->ratios, *products = z + COMB_ENTRIES - 1, inverse;
	memcpy(&points[index], &job->sum, sizeof(*points));
	if (index + 1 < count) {
		memcpy(z[index], job->sum.z, sizeof(u256));
		xsp_fe_mul(products[index], job->sum.z, index ? products[index - 1] : xsp_fe_one);
		return;
	}
	xsp_fe_mul(inverse, job->sum.z, products[index - 1]);
	xsp_fe_invert(inverse, inverse);
	for (unsigned i = count; i--;) {
		u256 own;
		xsp_fe_mul(own, inverse, i ? products[i - 1] : xsp_fe_one);
		xsp_point_rescale(points[i].x, points[i].y, own);
		xsp_fe_mul(inverse, inverse, i == index ? job->sum.z : z[i]);
	}
}

/* Tooth i is 2^(i * COMB_STRIDE) P. */
static void spread_teeth_step(xsp_p256_job *job)
{
	xsp_point_double(&job->sum);
	if (++job->position % COMB_STRIDE)
		return;
	collect(job, TEETH(job) + 1, job->position / COMB_STRIDE - 1, COMB_TEETH - 1);
	if (job->position == (COMB_TEETH - 1) * COMB_STRIDE) {
		job->position = 0;
		job->phase = COMBINE_TEETH;
	}
}

static void combine_teeth_step(xsp_p256_job *job)
{
	xsp_point_from_affine(&job->sum, &TEETH(job)[COMB_TEETH - 1]);
	for (unsigned tooth = 0; tooth < COMB_TEETH - 1; tooth++) {
		job->entry = TEETH(job)[tooth];
		xsp_fe_negate(job->entry.y, xsp_mask(~job->position >> tooth & 1));
		xsp_point_add_unsafe(&job->sum, &job->entry);
	}
	collect(job, job->table, job->position, COMB_ENTRIES);
	if (++job->position == COMB_ENTRIES)
		job->phase = FINISH_COMB;
}

/* A table is a comb of one block, and then the point that it is for. */
static int finish_comb(xsp_p256_job *job, uint8_t table[XSP_P256_TABLE_SIZE])
{
	memcpy(table, job->table, XSP_P256_TABLE_SIZE);
	return XSP_P256_TABLE_SIZE;
}

static int load(xsp_p256_job *job, xsp_input scalar, xsp_input point, xsp_input minus, xsp_input plus)
{
	if (scalar.size != XSP_P256_SCALAR_SIZE)
		return XSP_BAD_SCALAR;
	job->negate = xsp_scalar_recode(job->digits, scalar.data);
	job->has_minus = minus.data != NULL;
	job->has_plus = plus.data != NULL;
	job->has_comb = 0;
	job->position = COMB_STRIDE;
	if (job->has_plus && !xsp_point_decode(&job->plus, plus))
		return XSP_BAD_POINT;
	if (!point.data) {
		job->phase = COMB;
		return job->has_minus ? XSP_BAD_POINT : 0;
	}
	if (!xsp_point_decode(job->table, point) || (job->has_minus && !xsp_point_decode(&job->entry, minus)))
		return XSP_BAD_POINT;
	if (job->has_minus)
		xsp_fe_negate(job->entry.y, ~0u);
	xsp_point_from_affine(&job->sum, job->table);
	job->phase = ODD_MULTIPLES;
	return 0;
}

int xsp_p256_start(xsp_p256_job *job, xsp_input scalar, xsp_input point, xsp_input minus, xsp_input plus)
{
	int fault = load(job, scalar, point, minus, plus);
	if (fault)
		xsp_wipe(job, sizeof(*job));
	return fault;
}

int xsp_p256_start_table(xsp_p256_job *job, xsp_input point)
{
	if (!xsp_point_decode(TEETH(job), point)) {
		xsp_wipe(job, sizeof(*job));
		return XSP_BAD_POINT;
	}
	xsp_point_from_affine(&job->sum, TEETH(job));
	job->position = 0;
	job->phase = SPREAD_TEETH;
	return 0;
}

void xsp_p256_use_table(xsp_p256_job *job, xsp_input table)
{
	if (job->phase != ODD_MULTIPLES || job->has_minus || table.size != XSP_P256_TABLE_SIZE ||
	    !xsp_equal(table.data + COMB_SIZE, (const uint8_t *)job->table, sizeof(xsp_p256_affine)))
		return;
	memcpy(job->table, table.data, COMB_SIZE);
	job->has_comb = 1;
	job->phase = COMB;
}

int xsp_p256_step(xsp_p256_job *job, xsp_output result)
{
	static const uint16_t cost[] = {
		[COMB] = 15, [ODD_MULTIPLES] = 280, [WINDOWS] = 54, [FINISH] = 90, [SPREAD_TEETH] = 9, [COMBINE_TEETH] = 48, [FINISH_COMB] = 0,
	};
	if (job->phase == ENDED)
		return XSP_ENDED;
	const size_t size = job->phase > FINISH ? XSP_P256_TABLE_SIZE : XSP_P256_POINT_SIZE;
	int status = result.size < size ? XSP_OUTPUT_TOO_SMALL : 0;
	for (int budget = XSP_P256_SLICE; !status;) {
		/* A comb of one block doubles at every step. */
		budget -= cost[job->phase] + (job->phase == COMB && job->has_comb ? 7 : 0);
		if (budget < 0)
			return 0;
		if (job->phase == COMB)
			comb_step(job);
		else if (job->phase == ODD_MULTIPLES)
			odd_multiples_step(job);
		else if (job->phase == WINDOWS)
			window_step(job);
		else if (job->phase == SPREAD_TEETH)
			spread_teeth_step(job);
		else if (job->phase == COMBINE_TEETH)
			combine_teeth_step(job);
		else
			status = job->phase == FINISH ? finish(job, result.data) : finish_comb(job, result.data);
	}
	xsp_wipe(job, sizeof(*job));
	return status;
}
