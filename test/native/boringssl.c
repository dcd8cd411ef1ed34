/*
 * The peer for ADB pairing, on BoringSSL. "new ROLE PASSWORD" prints a message. "use N MESSAGE SEALED SEALED" then
 * finishes the nth exchange, and prints each text that it could open and what it seals in return. All in hex.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <openssl/aead.h>
#include <openssl/curve25519.h>
#include <openssl/digest.h>
#include <openssl/hkdf.h>

#define MUST(call) ((call) ? (void)0 : exit(1))

static size_t read_hex(uint8_t bytes[256])
{
	char text[513];
	MUST(scanf("%512s", text) == 1);
	for (size_t i = 0; i < strlen(text) / 2; i++)
		sscanf(text + 2 * i, "%2hhx", bytes + i);
	return strlen(text) / 2;
}

static void print_hex(const uint8_t *bytes, size_t size)
{
	for (size_t i = 0; i < size; i++)
		printf("%02x", bytes[i]);
	printf(" ");
}

static void use(SPAKE2_CTX *spake)
{
	static const uint8_t info[] = "adb pairing_auth aes-128-gcm key";
	uint8_t input[256], output[300], material[SPAKE2_MAX_KEY_SIZE], key[16];
	size_t size = read_hex(input), text_size;
	MUST(SPAKE2_process_msg(spake, material, &size, sizeof(material), input, size));
	MUST(HKDF(key, sizeof(key), EVP_sha256(), material, size, NULL, 0, info, sizeof(info) - 1));
	EVP_AEAD_CTX *aead = EVP_AEAD_CTX_new(EVP_aead_aes_128_gcm(), key, sizeof(key), EVP_AEAD_DEFAULT_TAG_LENGTH);
	for (uint8_t nonce[12] = {0}; nonce[0] < 2; nonce[0]++) {
		size = read_hex(input);
		if (!EVP_AEAD_CTX_open(aead, input, &text_size, sizeof(input), nonce, sizeof(nonce), input, size, NULL, 0))
			continue;
		print_hex(input, text_size);
		input[0] ^= 0xff;
		MUST(EVP_AEAD_CTX_seal(aead, output, &size, sizeof(output), nonce, sizeof(nonce), input, text_size, NULL, 0));
		print_hex(output, size);
	}
	EVP_AEAD_CTX_free(aead);
}

int main(void)
{
	static const uint8_t client[] = "adb pair client", server[] = "adb pair server";
	static SPAKE2_CTX *exchanges[1000];
	size_t count = 0;
	for (char command[8], word[8]; scanf("%7s %7s", command, word) == 2 && count < 1000; puts(""), fflush(stdout)) {
		if (!strcmp(command, "use")) {
			use(exchanges[atoi(word)]);
			continue;
		}
		const int is_client = !strcmp(word, "client");
		uint8_t password[256], message[SPAKE2_MAX_MSG_SIZE];
		size_t size = read_hex(password);
		exchanges[count] = SPAKE2_CTX_new(is_client ? spake2_role_alice : spake2_role_bob, is_client ? client : server, sizeof(client),
		                                  is_client ? server : client, sizeof(server));
		MUST(SPAKE2_generate_msg(exchanges[count++], message, &size, sizeof(message), password, size));
		print_hex(message, size);
	}
	return 0;
}
