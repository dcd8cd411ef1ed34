/*
 * SPAKE2+ on P-256 with SHA-256 and HMAC. The rules at the top of xs_pake.h hold here too; native/README.md is the manual.
 *
 *   prover                       verifier
 *   output SHARE      ------->   input SHARE
 *   input SHARE       <-------   output SHARE
 *   input CONFIRM     <-------   output CONFIRM
 *   output CONFIRM    ------->   input CONFIRM
 *   shared_key                   shared_key
 *
 * Any fault wipes the operation. So does xsp_wipe, which is how to cancel one. A wiped operation answers XSP_ENDED
 * until it is set up again. Each call wipes the stack that it used. No input or output may lie inside the operation.
 */
#ifndef XS_PAKE_SPAKE2P_H
#define XS_PAKE_SPAKE2P_H

#include "xs_pake.h"

XSP_BEGIN_API

/* No two of these constants are equal, so that one in the wrong place is refused. */
enum xsp_spake2p_schedule { XSP_SPAKE2P_RFC9383 = 1, XSP_SPAKE2P_MATTER = 2 };
enum xsp_spake2p_step { XSP_SPAKE2P_SHARE = 3, XSP_SPAKE2P_CONFIRM = 4 };
enum xsp_spake2p_role { XSP_SPAKE2P_PROVER = 5, XSP_SPAKE2P_VERIFIER = 6 };

#define XSP_SPAKE2P_PROVER_KEY_SIZE 64   /* w0 || w1 */
#define XSP_SPAKE2P_VERIFIER_KEY_SIZE 97 /* w0 || L */
#define XSP_SPAKE2P_RANDOM_SIZE 40       /* the size to draw: its reduction has a bias below 2^-64 */
#define XSP_SPAKE2P_SHARE_SIZE 65
#define XSP_SPAKE2P_CONFIRM_SIZE 32
#define XSP_SPAKE2P_SHARED_KEY_MAX_SIZE 32 /* RFC 9383's size. Matter's is 16. */

/* One side of one handshake. The fields are private. Never copy it: two copies would use one scalar twice. */
typedef struct {
	xsp_p256_job job;
	xsp_sha256_context transcript;
	struct {
		uint8_t key[XSP_SPAKE2P_VERIFIER_KEY_SIZE], scalar[XSP_P256_SCALAR_SIZE];
		uint8_t mask[XSP_P256_POINT_SIZE], Z[XSP_P256_POINT_SIZE], V[XSP_P256_POINT_SIZE];
	} secrets;
	/* The prover's, and then the verifier's. */
	uint8_t shares[2][XSP_SPAKE2P_SHARE_SIZE], confirmations[2][XSP_SPAKE2P_CONFIRM_SIZE];
	uint8_t shared_key[XSP_SPAKE2P_SHARED_KEY_MAX_SIZE];
	uint8_t schedule, side, turn, stage, has_context, is_multiplying;
} xsp_spake2p;

/*
 * Starts a handshake, whatever the operation held before, and returns 0. The key is copied, and its size sets the
 * role. `random` is 32 to 128 bytes from a secure source, drawn for this handshake alone.
 */
int xsp_spake2p_setup(xsp_spake2p *operation, enum xsp_spake2p_schedule schedule, xsp_input key, xsp_input random);
/* At most once, straight after the setup; without it all three are empty. It hashes them at once, and returns 0. */
int xsp_spake2p_set_context(xsp_spake2p *operation, xsp_input context, xsp_input prover, xsp_input verifier);
/*
 * Each of these does one bounded slice of work. While it returns 0, call it again with the same arguments.
 * Then it returns the number of bytes that it wrote or took.
 */
int xsp_spake2p_output(xsp_spake2p *operation, enum xsp_spake2p_step step, xsp_output output);
int xsp_spake2p_input(xsp_spake2p *operation, enum xsp_spake2p_step step, xsp_input input);
/* Works only after both confirmations. It returns the key's size, and wipes the operation. */
int xsp_spake2p_shared_key(xsp_spake2p *operation, xsp_output key);

/* Registration: a role's key from a password, by PBKDF2-HMAC-SHA-256. It is a job, as in xs_pake.h. */

typedef struct {
	union {
		xsp_pbkdf2_sha256_job stretch;
		xsp_p256_job multiply;
	} work;
	uint8_t stretched[80], key[XSP_SPAKE2P_VERIFIER_KEY_SIZE];
	uint8_t size, is_multiplying;
} xsp_spake2p_register_job;

/* Matter's password is the passcode as 4 bytes, little-endian. */
int xsp_spake2p_register_start(xsp_spake2p_register_job *job, enum xsp_spake2p_role role, xsp_input password, xsp_input salt,
                               uint32_t iterations);
int xsp_spake2p_register_step(xsp_spake2p_register_job *job, xsp_output key);

XSP_END_API

#endif
