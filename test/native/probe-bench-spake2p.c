/* The benchmark's verifier in C alone. A handshake beforehand, which is not counted, leaves the prover's two messages. */
#include "chip.h"
#include "spake2p-parties.h"

static int is_timing_slices;
static uint32_t slice_start, longest_slice;

static void after_call(void)
{
	if (!is_timing_slices)
		return;
	const uint32_t length = chip_counter() - slice_start;
	if (length > longest_slice)
		longest_slice = length;
	slice_start = chip_counter();
}

static void record_prover(void)
{
	make_verifier_key();
	exchange(XSP_SPAKE2P_MATTER);
	xsp_wipe(&verifier, sizeof(verifier));
}

static int whole(void)
{
	answer(XSP_SPAKE2P_MATTER);
	conclude();
	return keep(status);
}

/* In instructions, for either role. */
static int slice(void)
{
	enum { TURNS = 500000 };
	slice_start = chip_counter();
	chip_spin(TURNS);
	const uint32_t spin = chip_counter() - slice_start;
	is_timing_slices = 1;
	slice_start = chip_counter();
	exchange(XSP_SPAKE2P_RFC9383);
	conclude();
	is_timing_slices = 0;
	return status < 0 ? status : keep_number((uint32_t)((uint64_t)longest_slice * 2 * TURNS / spin));
}

static __attribute__((noinline)) uint32_t unpainted_bytes(void)
{
	DEAD_STACK(stack);
	uint32_t painted = 0;
	while (painted < DEAD_WORDS && stack[painted] == PAINT)
		painted++;
	return 4 * (DEAD_WORDS - painted);
}

static int stack(void)
{
	paint_stack();
	exchange(XSP_SPAKE2P_RFC9383);
	conclude();
	return status < 0 ? status : keep_number(unpainted_bytes());
}

static int state(void)
{
	return keep_number(sizeof(xsp_spake2p));
}

const probe probes[] = {
	{"whole", whole, record_prover},
	{"slice", slice, make_verifier_key},
	{"stack", stack, make_verifier_key},
	PROBE(state),
	{NULL, NULL, NULL},
};
