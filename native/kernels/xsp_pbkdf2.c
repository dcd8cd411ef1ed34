/* PBKDF2-HMAC-SHA-256 (RFC 8018) in slices. With the HMAC states saved, an iteration is two compressions. */
#include "xsp_sha256.h"

#define ITERATIONS_PER_SLICE 48

int xsp_pbkdf2_start(xsp_pbkdf2_job *job, size_t size, xsp_input password, xsp_input salt, uint32_t iterations)
{
	memset(job, 0, sizeof(*job));
	if (size < 1 || size > XSP_PBKDF2_MAX_SIZE)
		return XSP_BAD_LENGTH;
	if (iterations < 1)
		return XSP_BAD_ITERATIONS;
	xsp_hmac_start(&job->salted, job->outer, password);
	memcpy(job->inner, job->salted.state, sizeof(job->inner));
	xsp_sha256_update(&job->salted, salt.data, salt.size);
	job->iterations = iterations;
	job->size = (uint32_t)size;
	return 0;
}

static XSP_NOINLINE void first_iteration(xsp_pbkdf2_job *job)
{
	xsp_sha256_context inner = job->salted;
	uint8_t index[4], *u = job->result + job->offset;
	xsp_store_be(index, job->offset / XSP_SHA256_SIZE + 1);
	xsp_sha256_update(&inner, index, sizeof(index));
	xsp_hmac_finish(&inner, job->outer, u);
	for (int i = 0; i < 8; i++)
		job->sum[i] = job->u[i] = xsp_load_be(u + 4 * i);
	job->remaining = job->iterations - 1;
}

static XSP_NOINLINE void iterate(xsp_pbkdf2_job *job, uint32_t count)
{
	/* Both hashes take one digest after one block of pad, so their padding is the same. */
	uint32_t schedule[64] = {[8] = 0x80000000, [15] = (64 + XSP_SHA256_SIZE) * 8};
	memcpy(schedule, job->u, sizeof(job->u));
	job->remaining -= count;
	while (count--) {
		xsp_sha256_compress(schedule, job->inner, schedule);
		xsp_sha256_compress(schedule, job->outer, schedule);
		XSP_UNROLL
		for (int i = 0; i < 8; i++)
			job->sum[i] ^= schedule[i];
	}
	memcpy(job->u, schedule, sizeof(job->u));
	xsp_wipe(schedule, sizeof(schedule));
}

int xsp_pbkdf2_step(xsp_pbkdf2_job *job, xsp_output output)
{
	if (!job->size)
		return XSP_ENDED;
	int status = XSP_OUTPUT_TOO_SMALL;
	if (output.size >= job->size) {
		if (!job->remaining)
			first_iteration(job);
		iterate(job, job->remaining < ITERATIONS_PER_SLICE ? job->remaining : ITERATIONS_PER_SLICE);
		if (job->remaining)
			return 0;
		for (int i = 0; i < 8; i++, job->offset += 4)
			xsp_store_be(job->result + job->offset, job->sum[i]);
		if (job->offset < job->size)
			return 0;
		memcpy(output.data, job->result, job->size);
		status = (int)job->size;
	}
	xsp_wipe(job, sizeof(*job));
	return status;
}
