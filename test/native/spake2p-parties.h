/* Both sides of SPAKE2+, for probes. The secret is w0, w1, x and y; the verifier's randomness starts 8 bytes before y. */
#include <string.h>

#include "probe.h"
#include "xs_pake_spake2p.h"

#define ROOM(array) ((xsp_output){array, sizeof(array)})

/* The file that includes this defines it. It runs after each call of the library. */
static void after_call(void);

static int status;
#define ONCE(call) (status = (call), after_call())
#define UNTIL_DONE(call) \
	do                   \
		ONCE(call);      \
	while (!status)

static xsp_spake2p prover, verifier;
static uint8_t verifier_key[XSP_SPAKE2P_VERIFIER_KEY_SIZE];
static uint8_t shareP[XSP_SPAKE2P_SHARE_SIZE], shareV[XSP_SPAKE2P_SHARE_SIZE];
static uint8_t confirmP[XSP_SPAKE2P_CONFIRM_SIZE], confirmV[XSP_SPAKE2P_CONFIRM_SIZE];

static void make_verifier_key(void)
{
	static xsp_p256_job job;
	memcpy(verifier_key, secret, 32);
	status = xsp_p256_start(&job, SECRET(32, 32), NONE, NONE, NONE);
	while (!status)
		status = xsp_p256_step(&job, (xsp_output){verifier_key + 32, XSP_P256_POINT_SIZE});
}

static void answer(enum xsp_spake2p_schedule schedule)
{
	ONCE(xsp_spake2p_setup(&verifier, schedule, ALL(verifier_key), SECRET(88, 40)));
	ONCE(xsp_spake2p_set_context(&verifier, PUBLIC(32), NONE, NONE));
	UNTIL_DONE(xsp_spake2p_input(&verifier, XSP_SPAKE2P_SHARE, ALL(shareP)));
	UNTIL_DONE(xsp_spake2p_output(&verifier, XSP_SPAKE2P_SHARE, ROOM(shareV)));
	UNTIL_DONE(xsp_spake2p_output(&verifier, XSP_SPAKE2P_CONFIRM, ROOM(confirmV)));
}

/* Goes as far as the prover's confirmation. */
static void exchange(enum xsp_spake2p_schedule schedule)
{
	ONCE(xsp_spake2p_setup(&prover, schedule, SECRET(0, 64), SECRET(64, 32)));
	ONCE(xsp_spake2p_set_context(&prover, PUBLIC(32), NONE, NONE));
	UNTIL_DONE(xsp_spake2p_output(&prover, XSP_SPAKE2P_SHARE, ROOM(shareP)));
	answer(schedule);
	UNTIL_DONE(xsp_spake2p_input(&prover, XSP_SPAKE2P_SHARE, ALL(shareV)));
	UNTIL_DONE(xsp_spake2p_input(&prover, XSP_SPAKE2P_CONFIRM, ALL(confirmV)));
	UNTIL_DONE(xsp_spake2p_output(&prover, XSP_SPAKE2P_CONFIRM, ROOM(confirmP)));
}

/* Leaves the verifier's shared key in `output`. */
static void conclude(void)
{
	UNTIL_DONE(xsp_spake2p_input(&verifier, XSP_SPAKE2P_CONFIRM, ALL(confirmP)));
	ONCE(xsp_spake2p_shared_key(&verifier, OUTPUT(XSP_SPAKE2P_SHARED_KEY_MAX_SIZE)));
}

static int keep_number(uint32_t number)
{
	memcpy(output, &number, sizeof(number));
	return keep(sizeof(number));
}

/* The stack below the caller's frame, as earlier calls left it. The asm tells the compiler that it has been written. */
#define DEAD_WORDS 2048
#define DEAD_STACK(name)       \
	uint32_t name[DEAD_WORDS]; \
	__asm__ volatile("" : "=m"(name))
#define PAINT 0xc5c5c5c5

static __attribute__((noinline)) void paint_stack(void)
{
	DEAD_STACK(stack);
	for (int i = 0; i < DEAD_WORDS; i++)
		((volatile uint32_t *)stack)[i] = PAINT;
}
