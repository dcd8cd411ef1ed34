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

/* A slice's budget, in field multiplications. The costliest unit, the final inversion, fits in it. */
#ifndef XSP_P256_SLICE
#define XSP_P256_SLICE (XSP_P256_ASSEMBLY ? 1200 : 360)
#endif

#define WINDOW 5
#define TABLE_SIZE (1 << (WINDOW - 1))

enum phase { ENDED, COMB, TABLE, WINDOWS, FINISH };

static int decode(xsp_p256_affine *r, xsp_input point)
{
	if (point.size != XSP_P256_POINT_SIZE)
		return 0;
	uint32_t valid = xsp_point_decode(r, point.data);
	XSP_DECLASSIFY(valid);
	return valid != 0;
}

int xsp_p256_validate(xsp_input point)
{
	xsp_p256_affine decoded;
	return decode(&decoded, point) ? 0 : XSP_BAD_POINT;
}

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
	xsp_point_negate(job->entry.y, negative);
}

static void comb_step(xsp_p256_job *job)
{
	const unsigned position = --job->position, column = position / COMB_BLOCKS, block = position % COMB_BLOCKS;
	fetch(job, xsp_p256_comb[block], block * COMB_COLUMNS + column, COMB_TEETH, COMB_BLOCKS * COMB_COLUMNS);
	if (position == COMB_BLOCKS * COMB_COLUMNS - 1) {
		xsp_point_from_affine(&job->sum, &job->entry);
		return;
	}
	if (block == COMB_BLOCKS - 1)
		xsp_point_double(&job->sum);
	if (position)
		xsp_point_add_unsafe(&job->sum, &job->entry);
	else {
		xsp_point_add(&job->sum, &job->entry);
		job->phase = FINISH;
	}
}

/* Gives (x, y) the z that is `factor` times its own. Leaves factor^2 and factor^3 in the job. */
static void rescale(xsp_p256_job *job, xsp_p256_affine *p, const u256 factor)
{
	xsp_fe_sqr(job->zz, factor);
	xsp_fe_mul(job->zzz, job->zz, factor);
	xsp_fe_mul(p->x, p->x, job->zz);
	xsp_fe_mul(p->y, p->y, job->zzz);
}

/*
 * Fills the table with P, 3P, ... 31P, all with one z, which spares an inversion. Each is the one
 * before plus 2P, by Meloni's addition of points with equal z. An infinite P gives z = 0, and so does
 * every product that is made from this table.
 */
static void table_step(xsp_p256_job *job)
{
	xsp_p256_jacobian *twice = &job->sum;
	xsp_p256_affine *table = job->table;
	u256 r, t;
	if (job->has_minus)
		xsp_point_add(twice, &job->entry);
	memcpy(table->x, twice->x, sizeof(u256));
	memcpy(table->y, twice->y, sizeof(u256));
	memcpy(t, twice->y, sizeof(u256));
	xsp_point_double(twice);
	rescale(job, table, t);

	for (int i = 1; i < TABLE_SIZE; i++) {
		uint32_t *h = job->ratios[i - 1];
		xsp_fe_sub(h, table[i - 1].x, twice->x);
		xsp_fe_sub(r, table[i - 1].y, twice->y);
		xsp_fe_sqr(t, h);
		xsp_fe_mul(twice->x, twice->x, t);
		xsp_fe_mul(t, t, h);
		xsp_fe_mul(twice->y, twice->y, t);
		xsp_fe_sqr(table[i].x, r);
		xsp_fe_sub(table[i].x, table[i].x, t);
		xsp_fe_sub(table[i].x, table[i].x, twice->x);
		xsp_fe_sub(table[i].x, table[i].x, twice->x);
		xsp_fe_sub(t, twice->x, table[i].x);
		xsp_fe_mul(t, t, r);
		xsp_fe_sub(table[i].y, t, twice->y);
	}
	memcpy(t, xsp_fe_one, sizeof(u256));
	for (int i = TABLE_SIZE - 2; i >= 0; i--) {
		xsp_fe_mul(t, t, job->ratios[i]);
		rescale(job, &table[i], t);
	}
	xsp_fe_mul(job->z, twice->z, t);
	xsp_fe_sqr(job->zz, job->z);
	xsp_fe_mul(job->zzz, job->zz, job->z);

	/* The top digit is +1. */
	xsp_point_from_affine(&job->sum, table);
	memcpy(job->sum.z, job->z, sizeof(u256));
	job->position = 255 / WINDOW;
	job->phase = WINDOWS;
}

/* Scaled by the table's z, the sum lies on a curve where the entries are affine. Addition is alike there. */
static uint32_t add_entry(xsp_p256_job *job)
{
	xsp_fe_mul(job->sum.x, job->sum.x, job->zz);
	xsp_fe_mul(job->sum.y, job->sum.y, job->zzz);
	const uint32_t was_equal = xsp_point_add_unsafe(&job->sum, &job->entry);
	xsp_fe_mul(job->sum.z, job->sum.z, job->z);
	return was_equal;
}

static void window_step(xsp_p256_job *job)
{
	for (int i = 0; i < WINDOW; i++)
		xsp_point_double(&job->sum);
	fetch(job, job->table, --job->position * WINDOW, WINDOW, 1);
	if (job->position) {
		add_entry(job);
		return;
	}
	xsp_p256_jacobian doubled = job->sum;
	xsp_point_double(&doubled);
	xsp_point_move(&job->sum, &doubled, add_entry(job));
	job->phase = FINISH;
}

static int finish(xsp_p256_job *job, uint8_t result[XSP_P256_POINT_SIZE])
{
	xsp_point_negate(job->sum.y, job->negate);
	if (job->has_plus)
		xsp_point_add(&job->sum, &job->plus);
	uint32_t infinite = xsp_u256_mask_zero(job->sum.z);
	XSP_DECLASSIFY(infinite);
	if (infinite)
		return XSP_INFINITY;
	xsp_point_encode(result, &job->sum);
	return XSP_P256_POINT_SIZE;
}

static int load(xsp_p256_job *job, xsp_input scalar, xsp_input point, xsp_input minus, xsp_input plus)
{
	if (scalar.size != XSP_P256_SCALAR_SIZE)
		return XSP_BAD_SCALAR;
	job->negate = xsp_scalar_recode(job->digits, scalar.data);
	job->has_minus = minus.data != NULL;
	job->has_plus = plus.data != NULL;
	if (job->has_plus && !decode(&job->plus, plus))
		return XSP_BAD_POINT;
	if (!point.data) {
		job->phase = COMB;
		job->position = COMB_BLOCKS * COMB_COLUMNS;
		return job->has_minus ? XSP_BAD_POINT : 0;
	}
	if (!decode(job->table, point) || (job->has_minus && !decode(&job->entry, minus)))
		return XSP_BAD_POINT;
	if (job->has_minus)
		xsp_point_negate(job->entry.y, ~0u);
	xsp_point_from_affine(&job->sum, job->table);
	job->phase = TABLE;
	return 0;
}

int xsp_p256_start(xsp_p256_job *job, xsp_input scalar, xsp_input point, xsp_input minus, xsp_input plus)
{
	int fault = load(job, scalar, point, minus, plus);
	if (fault)
		xsp_wipe(job, sizeof(*job));
	return fault;
}

int xsp_p256_step(xsp_p256_job *job, xsp_output result)
{
	static const uint16_t cost[] = {[COMB] = 13, [TABLE] = 200, [WINDOWS] = 56, [FINISH] = 290};
	if (job->phase == ENDED)
		return XSP_ENDED;
	int status = result.size < XSP_P256_POINT_SIZE ? XSP_OUTPUT_TOO_SMALL : 0;
	for (int budget = XSP_P256_SLICE; !status;) {
		budget -= cost[job->phase];
		if (budget < 0)
			return 0;
		if (job->phase == COMB)
			comb_step(job);
		else if (job->phase == TABLE)
			table_step(job);
		else if (job->phase == WINDOWS)
			window_step(job);
		else
			status = finish(job, result.data);
	}
	xsp_wipe(job, sizeof(*job));
	return status;
}
