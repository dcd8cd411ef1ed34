/* What the files of SPAKE2+ share. They lie apart from kernels/, all of which XS firmware builds. */
#ifndef XSP_SPAKE2P_H
#define XSP_SPAKE2P_H

#include "xs_pake_spake2p.h"
#include "xsp_internal.h"

#define FROM(array) ((xsp_input){array, sizeof(array)})
#define INTO(array) ((xsp_output){array, sizeof(array)})
#define NOTHING ((xsp_input){NULL, 0})

/* The index of what each side has one of. */
enum side { PROVER, VERIFIER };

typedef struct {
	uint8_t bytes[XSP_P256_POINT_SIZE];
	/* What xsp_p256_start_table gives. */
	xsp_p256_affine table[XSP_P256_TABLE_SIZE / sizeof(xsp_p256_affine)];
} xsp_spake2p_point;

/* M, which masks the prover's share, and N, which masks the verifier's. */
extern const xsp_spake2p_point xsp_spake2p_points[2];

void xsp_spake2p_start_transcript(xsp_spake2p *operation, xsp_input context, xsp_input prover, xsp_input verifier);
/* Ends the transcript, and works out both confirmations and the shared key. It wipes the secrets that they came from. */
void xsp_spake2p_derive_keys(xsp_spake2p *operation);

XSP_INLINE size_t xsp_spake2p_shared_key_size(const xsp_spake2p *operation)
{
	return operation->schedule == XSP_SPAKE2P_MATTER ? 16 : 32;
}

#endif
