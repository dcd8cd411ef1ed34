/*
 * PBKDF2-HMAC-SHA-256 for a production lot, 16 passcodes at once in the lanes of the host's vector unit.
 * Its arguments are the iterations and the size of a result. It reads a password of 4 bytes and a salt of 32
 * for each device, and writes the results in the same order, as soon as it has 16.
 */
#include <stdio.h>
#include <stdlib.h>

/* For the constants, the schedule, the rounds and the first iteration, which are private to it. */
#include "../kernels/xsp_sha256.c"

#define LANES 16
#define PASSWORD_SIZE 4
#define SALT_SIZE 32
#define xsp_rotate(x, right) ((x) >> (right) | (x) << (32 - (right)))

#if defined(__x86_64__) && defined(__GLIBC__)
#define FOR_THIS_CPU __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define FOR_THIS_CPU
#endif

typedef uint32_t lanes __attribute__((vector_size(4 * LANES)));

/* u = the hash, from a saved state, of u after one block of pad. */
FOR_THIS_CPU static void hash_lanes(lanes u[8], const lanes state[8])
{
	lanes schedule[64];
	for (int i = 0; i < 16; i++)
		schedule[i] = i < 8 ? u[i] : (lanes){0} + (i == 8 ? 0x80000000 : i == 15 ? 96u * 8 : 0);
	for (lanes *w = schedule; w < schedule + 48; w++)
		EXPAND(0);
	lanes a = state[0], b = state[1], c = state[2], d = state[3], e = state[4], f = state[5], g = state[6], h = state[7];
	const lanes *w = schedule;
	for (const uint32_t *k = K; k < K + 64; k += 8, w += 8) {
		EIGHT_ROUNDS;
	}
	const lanes last[8] = {a, b, c, d, e, f, g, h};
	for (int i = 0; i < 8; i++)
		u[i] = state[i] + last[i];
}

/* Works out the next 32 bytes of each job's result. */
static void next_block(xsp_pbkdf2_sha256_job jobs[LANES])
{
	lanes inner[8], outer[8], u[8], sum[8];
	for (int lane = 0; lane < LANES; lane++) {
		first_iteration_sha256(&jobs[lane]);
		for (int i = 0; i < 8; i++) {
			inner[i][lane] = jobs[lane].inner[i];
			outer[i][lane] = jobs[lane].outer[i];
			sum[i][lane] = u[i][lane] = jobs[lane].u[i];
		}
	}
	for (uint32_t left = jobs[0].remaining; left; left--) {
		hash_lanes(u, inner);
		hash_lanes(u, outer);
		for (int i = 0; i < 8; i++)
			sum[i] ^= u[i];
	}
	for (int lane = 0; lane < LANES; lane++)
		for (int i = 0; i < 8; i++, jobs[lane].offset += 4)
			xsp_store_be(jobs[lane].result + jobs[lane].offset, sum[i][lane]);
}

int main(int count, char *arguments[])
{
	if (count != 3)
		return 2;
	const uint32_t iterations = (uint32_t)atol(arguments[1]), size = (uint32_t)atol(arguments[2]);
	uint8_t inputs[LANES][PASSWORD_SIZE + SALT_SIZE];
	xsp_pbkdf2_sha256_job jobs[LANES];
	while (fread(inputs, sizeof(inputs), 1, stdin)) {
		for (int lane = 0; lane < LANES; lane++)
			if (xsp_pbkdf2_sha256_start(&jobs[lane], size, (xsp_input){inputs[lane], PASSWORD_SIZE},
			                            (xsp_input){inputs[lane] + PASSWORD_SIZE, SALT_SIZE}, iterations))
				return 2;
		while (jobs[0].offset < size)
			next_block(jobs);
		for (int lane = 0; lane < LANES; lane++)
			fwrite(jobs[lane].result, 1, size, stdout);
		if (fflush(stdout))
			return 1;
	}
	return 0;
}
