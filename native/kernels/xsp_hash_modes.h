/*
 * HMAC (RFC 2104), HKDF (RFC 5869) and sliced PBKDF2 (RFC 8018), written once for the SHA-2 family.
 * A hash's file includes this after it has defined compress(), and:
 *
 *   NAMED(before, after)   a name with the hash's in it
 *   CONTEXT, JOB, WORD     its types
 *   START, UPDATE, FINISH  its functions; LOAD and STORE for a big-endian word
 *   DIGEST, BLOCK          its sizes in bytes; SCHEDULE, the words that compress() takes; ITERATIONS_PER_SLICE
 */

int NAMED(xsp_,)(xsp_output digest, xsp_input message)
{
	if (digest.size < DIGEST)
		return XSP_OUTPUT_TOO_SMALL;
	CONTEXT context;
	START(&context);
	UPDATE(&context, message.data, message.size);
	FINISH(&context, digest.data);
	return DIGEST;
}

static void NAMED(absorb_pad_,)(CONTEXT *context, WORD pad[16], WORD change)
{
	for (int i = 0; i < 16; i++)
		pad[i] ^= change;
	START(context);
	UPDATE(context, (const uint8_t *)pad, BLOCK);
}

static void NAMED(hmac_start_,)(CONTEXT *inner, WORD outer[8], xsp_input key)
{
	WORD pad[16] = {0};
	if (key.size > sizeof(pad))
		NAMED(xsp_,)((xsp_output){(uint8_t *)pad, sizeof(pad)}, key);
	else if (key.size)
		memcpy(pad, key.data, key.size);
	NAMED(absorb_pad_,)(inner, pad, (WORD)-1 / 255 * 0x5c);
	memcpy(outer, inner->state, sizeof(inner->state));
	NAMED(absorb_pad_,)(inner, pad, (WORD)-1 / 255 * (0x5c ^ 0x36));
	xsp_wipe(pad, sizeof(pad));
}

static void NAMED(hmac_finish_,)(CONTEXT *inner, const WORD outer[8], uint8_t tag[DIGEST])
{
	FINISH(inner, tag);
	memcpy(inner->state, outer, sizeof(inner->state));
	inner->length = BLOCK;
	UPDATE(inner, tag, DIGEST);
	FINISH(inner, tag);
}

int NAMED(xsp_hmac_,)(xsp_output tag, xsp_input key, xsp_input message)
{
	if (tag.size < DIGEST)
		return XSP_OUTPUT_TOO_SMALL;
	CONTEXT inner;
	WORD outer[8];
	NAMED(hmac_start_,)(&inner, outer, key);
	UPDATE(&inner, message.data, message.size);
	NAMED(hmac_finish_,)(&inner, outer, tag.data);
	xsp_wipe(outer, sizeof(outer));
	return DIGEST;
}

int NAMED(xsp_hkdf_,)(xsp_output output, xsp_input key, xsp_input salt, xsp_input info)
{
	if (output.size < 1 || output.size > 255 * DIGEST)
		return XSP_BAD_LENGTH;
	uintptr_t output_at = (uintptr_t)output.data, info_at = (uintptr_t)info.data;
	if (info.size && output_at < info_at + info.size && info_at < output_at + output.size)
		return XSP_OVERLAP;

	struct {
		CONTEXT keyed, inner;
		WORD outer[8];
		uint8_t block[DIGEST];
	} s;
	NAMED(xsp_hmac_,)((xsp_output){s.block, sizeof(s.block)}, salt, key);
	NAMED(hmac_start_,)(&s.keyed, s.outer, (xsp_input){s.block, sizeof(s.block)});
	uint8_t counter = 1;
	for (size_t done = 0; done < output.size; done += sizeof(s.block), counter++) {
		size_t left = output.size - done;
		s.inner = s.keyed;
		UPDATE(&s.inner, s.block, done ? sizeof(s.block) : 0);
		UPDATE(&s.inner, info.data, info.size);
		UPDATE(&s.inner, &counter, 1);
		NAMED(hmac_finish_,)(&s.inner, s.outer, s.block);
		memcpy(output.data + done, s.block, left < sizeof(s.block) ? left : sizeof(s.block));
	}
	xsp_wipe(&s, sizeof(s));
	return (int)output.size;
}

/* With the HMAC states saved, an iteration of PBKDF2 is two compressions. */
int NAMED(xsp_pbkdf2_, _start)(JOB *job, size_t size, xsp_input password, xsp_input salt, uint32_t iterations)
{
	memset(job, 0, sizeof(*job));
	if (size < 1 || size > XSP_PBKDF2_MAX_SIZE)
		return XSP_BAD_LENGTH;
	if (iterations < 1)
		return XSP_BAD_ITERATIONS;
	NAMED(hmac_start_,)(&job->salted, job->outer, password);
	memcpy(job->inner, job->salted.state, sizeof(job->inner));
	UPDATE(&job->salted, salt.data, salt.size);
	job->iterations = iterations;
	job->size = (uint32_t)size;
	return 0;
}

static XSP_NOINLINE void NAMED(first_iteration_,)(JOB *job)
{
	CONTEXT inner = job->salted;
	uint8_t index[4], *u = job->result + job->offset;
	xsp_store_be(index, job->offset / DIGEST + 1);
	UPDATE(&inner, index, sizeof(index));
	NAMED(hmac_finish_,)(&inner, job->outer, u);
	for (size_t i = 0; i < DIGEST / sizeof(WORD); i++)
		job->sum[i] = job->u[i] = LOAD(u + sizeof(WORD) * i);
	job->remaining = job->iterations - 1;
}

static XSP_NOINLINE void NAMED(iterate_,)(JOB *job, uint32_t count)
{
	/* Both hashes take one digest after one block of pad, so their padding is the same. */
	enum { WORDS = DIGEST / sizeof(WORD) };
	const WORD end = ~((WORD)-1 >> 1);
	WORD schedule[SCHEDULE] = {[WORDS] = end, [15] = (BLOCK + DIGEST) * 8};
	memcpy(schedule, job->u, DIGEST);
	job->remaining -= count;
	while (count--) {
		XSP_UNROLL
		for (int pass = 0; pass < 2; pass++) {
			compress(schedule, pass ? job->outer : job->inner, schedule);
			/* A digest that is shorter than the state. */
			for (int i = WORDS; i < 8; i++)
				schedule[i] = i == WORDS ? end : 0;
		}
		XSP_UNROLL
		for (int i = 0; i < 8; i++)
			job->sum[i] ^= schedule[i];
	}
	memcpy(job->u, schedule, sizeof(job->u));
	xsp_wipe(schedule, sizeof(schedule));
}

int NAMED(xsp_pbkdf2_, _step)(JOB *job, xsp_output output)
{
	if (!job->size)
		return XSP_ENDED;
	int status = XSP_OUTPUT_TOO_SMALL;
	if (output.size >= job->size) {
		if (!job->remaining)
			NAMED(first_iteration_,)(job);
		NAMED(iterate_,)(job, job->remaining < ITERATIONS_PER_SLICE ? job->remaining : ITERATIONS_PER_SLICE);
		if (job->remaining)
			return 0;
		for (size_t i = 0; i < DIGEST / sizeof(WORD); i++, job->offset += sizeof(WORD))
			STORE(job->result + job->offset, job->sum[i]);
		if (job->offset < job->size)
			return 0;
		memcpy(output.data, job->result, job->size);
		status = (int)job->size;
	}
	xsp_wipe(job, sizeof(*job));
	return status;
}
