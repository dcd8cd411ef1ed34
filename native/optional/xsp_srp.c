/* Powers modulo SRP's 3,072-bit prime, in Montgomery form with R = 2^3072. */
#include "xs_pake_srp.h"
#include "xsp_carry.h"

#define LIMBS (XSP_SRP_SIZE / 4)
/* 2^3 squared so many times is R. */
#define SQUARINGS_TO_R 10

enum phase { ENDED, FIND_R_SQUARED, CONVERT_BASES, FILL_TABLE, RAISE, FINISH };

/* N, lowest limb first. That limb is -1, so each low limb is its own Montgomery factor. */
static const xsp_srp_number prime = {
	0xffffffff, 0xffffffff, 0xa93ad2ca, 0x4b82d120, 0xe0fd108e, 0x43db5bfc, 0x74e5ab31, 0x08e24fa0,
	0xbad946e2, 0x770988c0, 0x7a615d6c, 0xbbe11757, 0x177b200c, 0x521f2b18, 0x3ec86a64, 0xd8760273,
	0xd98a0864, 0xf12ffa06, 0x1ad2ee6b, 0xcee3d226, 0x4a25619d, 0x1e8c94e0, 0xdb0933d7, 0xabf5ae8c,
	0xa6e1e4c7, 0xb3970f85, 0x5d060c7d, 0x8aea7157, 0x58dbef0a, 0xecfb8504, 0xdf1cba64, 0xa85521ab,
	0x04507a33, 0xad33170d, 0x8aaac42d, 0x15728e5a, 0x98fa0510, 0x15d22618, 0xea956ae5, 0x3995497c,
	0x95581718, 0xde2bcbf6, 0x6f4c52c9, 0xb5c55df0, 0xec07a28f, 0x9b2783a2, 0x180e8603, 0xe39e772c,
	0x2e36ce3b, 0x32905e46, 0xca18217c, 0xf1746c08, 0x4abc9804, 0x670c354e, 0x7096966d, 0x9ed52907,
	0x208552bb, 0x1c62f356, 0xdca3ad96, 0x83655d23, 0xfd24cf5f, 0x69163fa8, 0x1c55d39a, 0x98da4836,
	0xa163bf05, 0xc2007cb8, 0xece45b3d, 0x49286651, 0x7c4b1fe6, 0xae9f2411, 0x5a899fa5, 0xee386bfb,
	0xf406b7ed, 0x0bff5cb6, 0xa637ed6b, 0xf44c42e9, 0x625e7ec6, 0xe485b576, 0x6d51c245, 0x4fe1356d,
	0xf25f1437, 0x302b0a6d, 0xcd3a431b, 0xef9519b3, 0x8e3404dd, 0x514a0879, 0x3b139b22, 0x020bbea6,
	0x8a67cc74, 0x29024e08, 0x80dc1cd1, 0xc4c6628b, 0x2168c234, 0xc90fdaa2, 0xffffffff, 0xffffffff,
};

/* r = (top * R + t) mod N, for a value below 2N. r must not be t. */
static void reduce_once(xsp_srp_number r, const xsp_srp_number t, uint32_t top)
{
	uint32_t borrow = 0;
	for (int i = 0; i < LIMBS; i++) {
		r[i] = t[i];
		borrow = xsp_subtract_with_borrow(&r[i], prime[i], borrow);
	}
	const uint32_t mask = xsp_mask(top | (borrow ^ 1));
	for (int i = 0; i < LIMBS; i++)
		r[i] = t[i] ^ ((t[i] ^ r[i]) & mask);
}

/* job->sum = job->sum + a mod N, for numbers below N. */
static void add_to_sum(xsp_srp_job *job, const xsp_srp_number a)
{
	uint32_t carry = 0;
	for (int i = 0; i < LIMBS; i++) {
		job->scratch[i] = job->sum[i];
		carry = xsp_add_with_carry(&job->scratch[i], a[i], carry);
	}
	reduce_once(job->sum, job->scratch, carry);
}

/* r = a * b / R mod N, for numbers below N. r may be a or b. */
static void multiply(xsp_srp_job *job, xsp_srp_number r, const xsp_srp_number a, const xsp_srp_number b)
{
	uint32_t *const t = job->scratch;
	uint32_t top = 0;
	memset(t, 0, sizeof(job->scratch));
	for (int i = 0; i < LIMBS; i++) {
		const uint32_t factor = b[i];
		uint32_t m = t[0], carry = 0;
		xsp_multiply_add(&m, &carry, a[0], factor);
		/* m + m * (2^32 - 1) is m * 2^32. */
		uint32_t reduction_carry = m;
		_Pragma("GCC unroll 5")
		for (int j = 1; j < LIMBS; j++) {
			uint32_t limb = t[j];
			xsp_multiply_add(&limb, &carry, a[j], factor);
			xsp_multiply_add(&limb, &reduction_carry, prime[j], m);
			t[j - 1] = limb;
		}
		top = xsp_add_with_carry(&carry, reduction_carry, top);
		t[LIMBS - 1] = carry;
	}
	reduce_once(r, t, top);
}

/* The caller learns this anyway, as a fault. */
static int is_zero(const xsp_srp_number a)
{
	uint32_t bits = 0;
	for (int i = 0; i < LIMBS; i++)
		bits |= a[i];
	int zero = (int)(xsp_mask_zero(bits) & 1);
	XSP_DECLASSIFY(zero);
	return zero;
}

/* Returns 0 for a number that is zero modulo N. */
static int load(xsp_srp_job *job, xsp_srp_number r, const uint8_t bytes[XSP_SRP_SIZE])
{
	for (int i = 0; i < LIMBS; i++)
		job->scratch[i] = xsp_load_be(bytes + XSP_SRP_SIZE - 4 - 4 * i);
	reduce_once(r, job->scratch, 0);
	return !is_zero(r);
}

static int end(xsp_srp_job *job, int status)
{
	xsp_wipe(job, sizeof(*job));
	return status;
}

/* A digit chooses from the table: three bits of a lone exponent, or one bit of each of several. */
static unsigned digit_width(const xsp_srp_job *job)
{
	return job->bases == 1 ? XSP_SRP_MAX_BASES : 1;
}

static unsigned table_size(const xsp_srp_job *job)
{
	return 1u << (job->bases * digit_width(job));
}

static uint32_t exponent_bit(const xsp_srp_job *job, unsigned exponent, unsigned bit)
{
	if (bit >= 8u * job->exponent_size)
		return 0;
	return (job->exponents[(exponent + 1) * job->exponent_size - 1 - bit / 8] >> (bit % 8)) & 1;
}

/* job->entry = the table's entry for the digit at this place. It reads every entry. */
static void choose_entry(xsp_srp_job *job, unsigned place)
{
	const unsigned width = digit_width(job);
	uint32_t digit = 0;
	for (unsigned i = 0; i < job->bases * width; i++)
		digit |= exponent_bit(job, i / width, place * width + i % width) << i;
	for (unsigned index = 0; index < table_size(job); index++) {
		const uint32_t mask = xsp_mask_zero(digit ^ index);
		for (int i = 0; i < LIMBS; i++)
			job->entry[i] ^= (job->entry[i] ^ job->table[index][i]) & mask;
	}
}

int xsp_srp_start(xsp_srp_job *job, xsp_input bases, xsp_input exponents, xsp_input plus)
{
	const size_t count = bases.size / XSP_SRP_SIZE;
	memset(job, 0, sizeof(*job));
	if (count < 1 || count > XSP_SRP_MAX_BASES || bases.size % XSP_SRP_SIZE || (plus.data && plus.size != XSP_SRP_SIZE))
		return XSP_BAD_LENGTH;
	if (!exponents.size || exponents.size % count || exponents.size > count * XSP_SRP_MAX_EXPONENT_SIZE)
		return XSP_BAD_LENGTH;
	for (size_t i = 0; i < count; i++)
		if (!load(job, job->table[1 << i], bases.data + i * XSP_SRP_SIZE))
			return end(job, XSP_BAD_POINT);
	if (plus.data && !load(job, job->plus, plus.data))
		return end(job, XSP_BAD_POINT);
	memcpy(job->exponents, exponents.data, exponents.size);
	job->bases = (uint8_t)count;
	job->exponent_size = (uint8_t)(exponents.size / count);

	/* One in Montgomery form is R - N. The sum starts as 2^3 in that form. */
	for (int i = 0; i < LIMBS; i++)
		job->sum[i] = job->table[0][i] = ~prime[i] + (i == 0);
	for (int i = 0; i < 3; i++)
		add_to_sum(job, job->sum);
	job->phase = FIND_R_SQUARED;
	return 0;
}

static void fill_entry(xsp_srp_job *job, unsigned index)
{
	const unsigned part = job->bases == 1 ? 1 : index & (0u - index);
	if (part != index)
		multiply(job, job->table[index], job->table[index - part], job->table[part]);
}

static int finish(xsp_srp_job *job, xsp_output result)
{
	memset(job->entry, 0, sizeof(job->entry));
	job->entry[0] = 1;
	multiply(job, job->sum, job->sum, job->entry);
	add_to_sum(job, job->plus);
	if (is_zero(job->sum))
		return XSP_INFINITY;
	if (result.size < XSP_SRP_SIZE)
		return XSP_OUTPUT_TOO_SMALL;
	for (int i = 0; i < LIMBS; i++)
		xsp_store_be(result.data + XSP_SRP_SIZE - 4 - 4 * i, job->sum[i]);
	return XSP_SRP_SIZE;
}

int xsp_srp_step(xsp_srp_job *job, xsp_output result)
{
	const unsigned position = job->position++, width = digit_width(job);
	const unsigned top_place = (8u * job->exponent_size - 1) / width;
	unsigned steps;
	switch (job->phase) {
	case FIND_R_SQUARED:
		steps = SQUARINGS_TO_R;
		multiply(job, job->sum, job->sum, job->sum);
		break;
	case CONVERT_BASES:
		steps = job->bases;
		multiply(job, job->table[1 << position], job->table[1 << position], job->sum);
		break;
	case FILL_TABLE:
		steps = table_size(job) - 2;
		fill_entry(job, position + 2);
		break;
	case RAISE:
		/* The top digit's entry, and then for each lower digit its squarings and its entry. */
		steps = top_place * (width + 1) + 1;
		if (position % (width + 1)) {
			multiply(job, job->sum, job->sum, job->sum);
			break;
		}
		choose_entry(job, top_place - position / (width + 1));
		if (position)
			multiply(job, job->sum, job->sum, job->entry);
		else
			memcpy(job->sum, job->entry, sizeof(job->sum));
		break;
	case FINISH:
		return end(job, finish(job, result));
	default:
		return end(job, XSP_ENDED);
	}
	if (job->position == steps) {
		job->position = 0;
		job->phase++;
	}
	return 0;
}
