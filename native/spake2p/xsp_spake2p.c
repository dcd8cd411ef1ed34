/*
 * The handshake (RFC 9383, section 3.3). With x and y for the two scalars:
 *
 *   prover     shareP = x*P + w0*M    Z = x*(shareV - w0*N)    V = w1*(shareV - w0*N)
 *   verifier   shareV = y*P + w0*N    Z = y*(shareP - w0*M)    V = y*L
 *
 * Each public function leaves its work to one that is never inlined, so that leave() wipes all the stack that it used.
 */
#include "xsp_spake2p.h"

enum call { OUTPUT_SHARE, INPUT_SHARE, OUTPUT_CONFIRM, INPUT_CONFIRM, SHARED_KEY, UNKNOWN };

/* By side and turn. */
static const uint8_t CALLS[2][5] = {
	[PROVER] = {OUTPUT_SHARE, INPUT_SHARE, INPUT_CONFIRM, OUTPUT_CONFIRM, SHARED_KEY},
	[VERIFIER] = {INPUT_SHARE, OUTPUT_SHARE, OUTPUT_CONFIRM, INPUT_CONFIRM, SHARED_KEY},
};

/* The stages of a share's output, and of its input. */
enum { OWN_MASK, OWN_SHARE };
enum { PEER_SHARE, PEER_MASK, POINT_Z, POINT_V };

static enum side peer_of(const xsp_spake2p *operation)
{
	return operation->side == PROVER ? VERIFIER : PROVER;
}

/* What follows w0 in a key is w1 for the prover, and L for the verifier. */
static xsp_input rest_of_key(const xsp_spake2p *operation)
{
	const size_t size = operation->side == PROVER ? XSP_P256_SCALAR_SIZE : XSP_P256_POINT_SIZE;
	return (xsp_input){operation->secrets.key + XSP_P256_SCALAR_SIZE, size};
}

static int is_zero(const uint8_t scalar[XSP_P256_SCALAR_SIZE])
{
	static const uint8_t ZERO[XSP_P256_SCALAR_SIZE] = {0};
	return xsp_equal(scalar, ZERO, sizeof(ZERO));
}

/* Whether it is above zero and below the order. */
static int is_scalar(const uint8_t bytes[XSP_P256_SCALAR_SIZE])
{
	uint8_t reduced[XSP_P256_SCALAR_SIZE];
	xsp_p256_reduce(INTO(reduced), (xsp_input){bytes, sizeof(reduced)});
	const int is_reduced = xsp_equal(reduced, bytes, sizeof(reduced));
	xsp_wipe(reduced, sizeof(reduced));
	return is_reduced && !is_zero(bytes);
}

static XSP_NOINLINE int setup(xsp_spake2p *operation, enum xsp_spake2p_schedule schedule, xsp_input key, xsp_input random)
{
	memset(operation, 0, sizeof(*operation));
	if (schedule != XSP_SPAKE2P_RFC9383 && schedule != XSP_SPAKE2P_MATTER)
		return XSP_NOT_SUPPORTED;
	if (key.size != XSP_SPAKE2P_PROVER_KEY_SIZE && key.size != XSP_SPAKE2P_VERIFIER_KEY_SIZE)
		return XSP_BAD_KEY;
	operation->schedule = (uint8_t)schedule;
	operation->side = key.size == XSP_SPAKE2P_PROVER_KEY_SIZE ? PROVER : VERIFIER;
	memcpy(operation->secrets.key, key.data, key.size);
	const xsp_input rest = rest_of_key(operation);
	if (!is_scalar(key.data) || !(operation->side == PROVER ? is_scalar(rest.data) : xsp_p256_validate(rest) == 0))
		return XSP_BAD_KEY;

	if (random.size < XSP_P256_SCALAR_SIZE || xsp_p256_reduce(INTO(operation->secrets.scalar), random) < 0)
		return XSP_BAD_LENGTH;
	/* Only a broken source gives zero, and the share would then be the bare mask, against which passwords can be tried. */
	if (is_zero(operation->secrets.scalar))
		return XSP_BAD_SCALAR;
	xsp_spake2p_start_transcript(operation, NOTHING, NOTHING, NOTHING);
	return 0;
}

static XSP_NOINLINE int set_context(xsp_spake2p *operation, xsp_input context, xsp_input prover, xsp_input verifier)
{
	if (!operation->schedule)
		return XSP_ENDED;
	if (operation->has_context || operation->turn || operation->stage || operation->is_multiplying)
		return XSP_OUT_OF_ORDER;
	operation->has_context = 1;
	xsp_spake2p_start_transcript(operation, context, prover, verifier);
	return 0;
}

/* One slice of result = scalar * (point - minus) + plus. The last slice ends the stage. Returns 0 or a fault. */
static int multiply(xsp_spake2p *operation, uint8_t result[XSP_P256_POINT_SIZE], const uint8_t scalar[XSP_P256_SCALAR_SIZE],
                    const uint8_t *point, const uint8_t *minus, const uint8_t *plus)
{
	if (!operation->is_multiplying) {
		operation->is_multiplying = 1;
		return xsp_p256_start(&operation->job, (xsp_input){scalar, XSP_P256_SCALAR_SIZE}, (xsp_input){point, XSP_P256_POINT_SIZE},
		                      (xsp_input){minus, XSP_P256_POINT_SIZE}, (xsp_input){plus, XSP_P256_POINT_SIZE});
	}
	const int status = xsp_p256_step(&operation->job, (xsp_output){result, XSP_P256_POINT_SIZE});
	if (status <= 0)
		return status;
	operation->is_multiplying = 0;
	operation->stage++;
	return 0;
}

/* One slice of w0*M for the prover's side, or of w0*N for the verifier's. */
static int make_mask(xsp_spake2p *operation, enum side side)
{
	const xsp_spake2p_point *point = &xsp_spake2p_points[side];
	const int is_first = !operation->is_multiplying;
	const int status = multiply(operation, operation->secrets.mask, operation->secrets.key, point->bytes, NULL, NULL);
	if (is_first)
		xsp_p256_use_table(&operation->job, (xsp_input){(const uint8_t *)point->table, sizeof(point->table)});
	return status;
}

static int end_turn(xsp_spake2p *operation, size_t size)
{
	operation->stage = 0;
	/* The first two turns are the shares. */
	if (++operation->turn == 2)
		xsp_spake2p_derive_keys(operation);
	return (int)size;
}

static int output_share(xsp_spake2p *operation, xsp_output output)
{
	uint8_t *share = operation->shares[operation->side];
	if (output.size < XSP_SPAKE2P_SHARE_SIZE)
		return XSP_OUTPUT_TOO_SMALL;
	if (operation->stage == OWN_MASK)
		return make_mask(operation, (enum side)operation->side);
	if (operation->stage == OWN_SHARE)
		return multiply(operation, share, operation->secrets.scalar, NULL, NULL, operation->secrets.mask);
	memcpy(output.data, share, XSP_SPAKE2P_SHARE_SIZE);
	return end_turn(operation, XSP_SPAKE2P_SHARE_SIZE);
}

static int input_share(xsp_spake2p *operation, xsp_input input)
{
	uint8_t *share = operation->shares[peer_of(operation)];
	const uint8_t *scalar = operation->secrets.scalar, *mask = operation->secrets.mask, *rest = rest_of_key(operation).data;
	if (operation->stage == PEER_SHARE) {
		if (xsp_p256_validate(input) < 0)
			return XSP_BAD_POINT;
		memcpy(share, input.data, XSP_SPAKE2P_SHARE_SIZE);
		operation->stage++;
		return 0;
	}
	/* Other bytes are a second share, while the first is still being taken. */
	if (input.size != XSP_SPAKE2P_SHARE_SIZE || !xsp_equal(share, input.data, input.size))
		return XSP_OUT_OF_ORDER;
	if (operation->stage == PEER_MASK)
		return make_mask(operation, peer_of(operation));
	if (operation->stage == POINT_Z)
		return multiply(operation, operation->secrets.Z, scalar, share, mask, NULL);
	if (operation->stage == POINT_V && operation->side == PROVER)
		return multiply(operation, operation->secrets.V, rest, share, mask, NULL);
	if (operation->stage == POINT_V)
		return multiply(operation, operation->secrets.V, scalar, rest, NULL, NULL);
	return end_turn(operation, XSP_SPAKE2P_SHARE_SIZE);
}

static int output_confirmation(xsp_spake2p *operation, xsp_output output)
{
	if (output.size < XSP_SPAKE2P_CONFIRM_SIZE)
		return XSP_OUTPUT_TOO_SMALL;
	memcpy(output.data, operation->confirmations[operation->side], XSP_SPAKE2P_CONFIRM_SIZE);
	return end_turn(operation, XSP_SPAKE2P_CONFIRM_SIZE);
}

static int input_confirmation(xsp_spake2p *operation, xsp_input input)
{
	if (input.size != XSP_SPAKE2P_CONFIRM_SIZE)
		return XSP_BAD_LENGTH;
	if (!xsp_equal(operation->confirmations[peer_of(operation)], input.data, input.size))
		return XSP_NOT_AUTHENTIC;
	return end_turn(operation, XSP_SPAKE2P_CONFIRM_SIZE);
}

static int output_shared_key(xsp_spake2p *operation, xsp_output output)
{
	const size_t size = xsp_spake2p_shared_key_size(operation);
	if (output.size < size)
		return XSP_OUTPUT_TOO_SMALL;
	memcpy(output.data, operation->shared_key, size);
	xsp_wipe(operation, sizeof(*operation));
	return (int)size;
}

static XSP_NOINLINE int take_turn(xsp_spake2p *operation, enum call call, xsp_output output, xsp_input input)
{
	if (!operation->schedule)
		return XSP_ENDED;
	if (call != CALLS[operation->side][operation->turn])
		return XSP_OUT_OF_ORDER;
	switch (call) {
	case OUTPUT_SHARE:
		return output_share(operation, output);
	case INPUT_SHARE:
		return input_share(operation, input);
	case OUTPUT_CONFIRM:
		return output_confirmation(operation, output);
	case INPUT_CONFIRM:
		return input_confirmation(operation, input);
	default:
		return output_shared_key(operation, output);
	}
}

XSP_INLINE int leave(xsp_spake2p *operation, int status)
{
	if (status < 0)
		xsp_wipe(operation, sizeof(*operation));
	xsp_wipe_stack();
	return status;
}

int xsp_spake2p_setup(xsp_spake2p *operation, enum xsp_spake2p_schedule schedule, xsp_input key, xsp_input random)
{
	return leave(operation, setup(operation, schedule, key, random));
}

int xsp_spake2p_set_context(xsp_spake2p *operation, xsp_input context, xsp_input prover, xsp_input verifier)
{
	return leave(operation, set_context(operation, context, prover, verifier));
}

int xsp_spake2p_output(xsp_spake2p *operation, enum xsp_spake2p_step step, xsp_output output)
{
	const enum call call = step == XSP_SPAKE2P_SHARE ? OUTPUT_SHARE : step == XSP_SPAKE2P_CONFIRM ? OUTPUT_CONFIRM : UNKNOWN;
	return leave(operation, take_turn(operation, call, output, NOTHING));
}

int xsp_spake2p_input(xsp_spake2p *operation, enum xsp_spake2p_step step, xsp_input input)
{
	const enum call call = step == XSP_SPAKE2P_SHARE ? INPUT_SHARE : step == XSP_SPAKE2P_CONFIRM ? INPUT_CONFIRM : UNKNOWN;
	return leave(operation, take_turn(operation, call, (xsp_output){NULL, 0}, input));
}

int xsp_spake2p_shared_key(xsp_spake2p *operation, xsp_output key)
{
	return leave(operation, take_turn(operation, SHARED_KEY, key, NOTHING));
}
