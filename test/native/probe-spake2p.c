/* SPAKE2+ with secret keys, scalars and passwords. */
#include "spake2p-parties.h"

static int is_watching_stack;
static uint32_t stack_checksum;

static __attribute__((noinline)) void add_stack_to_checksum(void)
{
	DEAD_STACK(stack);
	for (int i = 0; i < DEAD_WORDS; i++)
		stack_checksum = 31 * stack_checksum + stack[i];
}

static void after_call(void)
{
	if (is_watching_stack)
		add_stack_to_checksum();
}

static int handshake(enum xsp_spake2p_schedule schedule)
{
	exchange(schedule);
	conclude();
	keep(status);
	return keep(xsp_spake2p_shared_key(&prover, OUTPUT(XSP_SPAKE2P_SHARED_KEY_MAX_SIZE)));
}

static int rfc9383(void)
{
	return handshake(XSP_SPAKE2P_RFC9383);
}

static int matter(void)
{
	return handshake(XSP_SPAKE2P_MATTER);
}

/* The bytes in which the confirmation is wrong are those in which w1 is not zero. */
static void spoil_confirmation(void)
{
	make_verifier_key();
	exchange(XSP_SPAKE2P_MATTER);
	for (size_t i = 0; i < sizeof(confirmP); i++)
		confirmP[i] ^= secret[32 + i];
}

static int refusal(void)
{
	return keep_number(xsp_spake2p_input(&verifier, XSP_SPAKE2P_CONFIRM, ALL(confirmP)) == XSP_NOT_AUTHENTIC);
}

static void register_as(enum xsp_spake2p_role role)
{
	static xsp_spake2p_register_job job;
	ONCE(xsp_spake2p_register_start(&job, role, SECRET(0, 32), PUBLIC(16), 3));
	UNTIL_DONE(xsp_spake2p_register_step(&job, OUTPUT(XSP_SPAKE2P_VERIFIER_KEY_SIZE)));
}

static int registration(void)
{
	register_as(XSP_SPAKE2P_PROVER);
	keep(status);
	register_as(XSP_SPAKE2P_VERIFIER);
	return keep(status);
}

/* A checksum of the stack that each call leaves. It is the same for every secret only if nothing of them is left. */
static int leftovers(void)
{
	paint_stack();
	stack_checksum = 0;
	is_watching_stack = 1;
	register_as(XSP_SPAKE2P_VERIFIER);
	exchange(XSP_SPAKE2P_RFC9383);
	conclude();
	is_watching_stack = 0;
	return status < 0 ? status : keep_number(stack_checksum);
}

const probe probes[] = {
	{"rfc9383", rfc9383, make_verifier_key},
	{"matter", matter, make_verifier_key},
	{"refusal", refusal, spoil_confirmation},
	{"leftovers", leftovers, make_verifier_key},
	PROBE(registration),
	{NULL, NULL, NULL},
};
