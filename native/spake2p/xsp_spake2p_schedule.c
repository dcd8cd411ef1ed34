/* The transcript (RFC 9383, section 3.3) and the two key schedules: the RFC's, and that of draft 01, which Matter kept. */
#include "xsp_spake2p.h"

#define LABEL(text) ((xsp_input){(const uint8_t *)text, sizeof(text) - 1})

static void append(xsp_spake2p *operation, xsp_input item)
{
	uint8_t length[8];
	xsp_store_le(length, (uint32_t)item.size);
	xsp_store_le(length + 4, (uint32_t)((uint64_t)item.size >> 32));
	xsp_sha256_update(&operation->transcript, length, sizeof(length));
	xsp_sha256_update(&operation->transcript, item.data, item.size);
}

void xsp_spake2p_start_transcript(xsp_spake2p *operation, xsp_input context, xsp_input prover, xsp_input verifier)
{
	xsp_sha256_start(&operation->transcript);
	append(operation, context);
	append(operation, prover);
	append(operation, verifier);
}

void xsp_spake2p_derive_keys(xsp_spake2p *operation)
{
	uint8_t K_main[XSP_SHA256_SIZE], K_confirm[2 * XSP_SHA256_SIZE];
	append(operation, FROM(xsp_spake2p_points[PROVER].bytes));
	append(operation, FROM(xsp_spake2p_points[VERIFIER].bytes));
	append(operation, FROM(operation->shares[PROVER]));
	append(operation, FROM(operation->shares[VERIFIER]));
	append(operation, FROM(operation->secrets.Z));
	append(operation, FROM(operation->secrets.V));
	append(operation, (xsp_input){operation->secrets.key, XSP_P256_SCALAR_SIZE});
	xsp_sha256_finish(&operation->transcript, K_main);

	/* In draft 01 the hash is Ka || Ke, and every key has half the RFC's size. */
	const size_t size = xsp_spake2p_shared_key_size(operation);
	xsp_hkdf_sha256((xsp_output){K_confirm, 2 * size}, (xsp_input){K_main, size}, NOTHING, LABEL("ConfirmationKeys"));
	if (operation->schedule == XSP_SPAKE2P_MATTER)
		memcpy(operation->shared_key, K_main + size, size);
	else
		xsp_hkdf_sha256(INTO(operation->shared_key), FROM(K_main), NOTHING, LABEL("SharedKey"));
	xsp_hmac_sha256(INTO(operation->confirmations[PROVER]), (xsp_input){K_confirm, size}, FROM(operation->shares[VERIFIER]));
	xsp_hmac_sha256(INTO(operation->confirmations[VERIFIER]), (xsp_input){K_confirm + size, size}, FROM(operation->shares[PROVER]));

	xsp_wipe(K_main, sizeof(K_main));
	xsp_wipe(K_confirm, sizeof(K_confirm));
	xsp_wipe(&operation->secrets, sizeof(operation->secrets));
}
