/*
 * Mbed TLS's side of the desktop benchmark, with a verifier in the calls that the Matter SDK makes.
 * Each line of input is a name and its operands in hex; each line of output is microseconds and the result.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <time.h>

#include <mbedtls/ecp.h>
#include <mbedtls/hkdf.h>
#include <mbedtls/pkcs5.h>

#define MUST(call) ((call) ? exit(1) : (void)0)

typedef struct {
	unsigned char data[128];
	size_t size;
} bytes;

static mbedtls_ecp_group group;
static const mbedtls_md_info_t *sha256;
static bytes operands[5], result;

static int draw(void *unused, unsigned char *output, size_t size)
{
	(void)unused;
	return getentropy(output, size);
}

static void read_point(mbedtls_ecp_point *point, const unsigned char *data)
{
	MUST(mbedtls_ecp_point_read_binary(&group, point, data, 65) || mbedtls_ecp_check_pubkey(&group, point));
}

static void write_point(unsigned char *data, const mbedtls_ecp_point *point)
{
	size_t size;
	MUST(mbedtls_ecp_point_write_binary(&group, point, MBEDTLS_ECP_PF_UNCOMPRESSED, &size, data, 65));
}

static mbedtls_mpi k, w0, product;
static mbedtls_ecp_point P, R, M, N, L;

/* The scalar, and the point if it is not the generator. */
static void multiply(int fixed)
{
	MUST(mbedtls_mpi_read_binary(&k, operands[0].data, 32));
	if (!fixed)
		read_point(&P, operands[1].data);
	MUST(mbedtls_ecp_mul(&group, &R, &k, fixed ? &group.G : &P, draw, NULL));
	write_point(result.data, &R);
	result.size = 65;
}

/* The password and the salt. */
static void stretch(void)
{
	mbedtls_md_context_t hmac;
	mbedtls_md_init(&hmac);
	MUST(mbedtls_md_setup(&hmac, sha256, 1));
	MUST(mbedtls_pkcs5_pbkdf2_hmac(&hmac, operands[0].data, operands[0].size, operands[1].data, operands[1].size, 1000, 80, result.data));
	mbedtls_md_free(&hmac);
	result.size = 80;
}

/* The context, w0 and L, M, N and X. Gives Y, cB and Ke. */
static void verify(void)
{
	const unsigned char *X = operands[4].data;
	unsigned char *Y = result.data, Z[65], V[65], transcript[640], *end = transcript, digest[32], keys[32], cA[32];
	MUST(mbedtls_mpi_read_binary(&w0, operands[1].data, 32));
	read_point(&L, operands[1].data + 32);
	read_point(&M, operands[2].data);
	read_point(&N, operands[3].data);
	read_point(&P, X);
	MUST(mbedtls_ecp_gen_privkey(&group, &k, draw, NULL));
	MUST(mbedtls_ecp_muladd(&group, &R, &k, &group.G, &w0, &N));
	write_point(Y, &R);
	MUST(mbedtls_mpi_mul_mpi(&product, &k, &w0) || mbedtls_mpi_sub_mpi(&product, &group.N, &product));
	MUST(mbedtls_mpi_mod_mpi(&product, &product, &group.N) || mbedtls_ecp_muladd(&group, &R, &k, &P, &product, &M));
	write_point(Z, &R);
	MUST(mbedtls_ecp_mul(&group, &R, &k, &L, draw, NULL));
	write_point(V, &R);

	const unsigned char *items[] = {operands[0].data, X, X, operands[2].data, operands[3].data, X, Y, Z, V, operands[1].data};
	const unsigned char sizes[] = {32, 0, 0, 65, 65, 65, 65, 65, 65, 32};
	for (size_t i = 0; i < sizeof(sizes); end += 8 + sizes[i++]) {
		memcpy(end, (unsigned char[8]){sizes[i]}, 8);
		memcpy(end + 8, items[i], sizes[i]);
	}
	MUST(mbedtls_md(sha256, transcript, (size_t)(end - transcript), digest));
	MUST(mbedtls_hkdf(sha256, NULL, 0, digest, 16, (const unsigned char *)"ConfirmationKeys", 16, keys, 32));
	MUST(mbedtls_md_hmac(sha256, keys, 16, Y, 65, cA) || mbedtls_md_hmac(sha256, keys + 16, 16, X, 65, Y + 65));
	memcpy(Y + 97, digest + 16, 16);
	result.size = 113;
}

static double microseconds(void)
{
	struct timespec now;
	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

int main(void)
{
	sha256 = mbedtls_md_info_from_type(MBEDTLS_MD_SHA256);
	MUST(mbedtls_ecp_group_load(&group, MBEDTLS_ECP_DP_SECP256R1));
	for (char line[1024]; fgets(line, sizeof(line), stdin); fflush(stdout)) {
		const char *name = strtok(line, " \n"), *text;
		for (bytes *operand = operands; operand < operands + 5 && (text = strtok(NULL, " \n")); operand++) {
			for (operand->size = 0; operand->size < sizeof(operand->data) && text[2 * operand->size]; operand->size++)
				sscanf(text + 2 * operand->size, "%2hhx", operand->data + operand->size);
		}
		const double start = microseconds();
		if (!strcmp(name, "verifier"))
			verify();
		else if (!strcmp(name, "pbkdf2"))
			stretch();
		else
			multiply(!strcmp(name, "p256Fixed"));
		printf("%f ", microseconds() - start);
		for (size_t i = 0; i < result.size; i++)
			printf("%02x", result.data[i]);
		printf("\n");
	}
	return 0;
}
