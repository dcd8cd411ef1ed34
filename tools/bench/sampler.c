/*
 * A sampling profiler, linked into a firmware only for `--profile`. A timer that runs on instructions interrupts
 * the program, and notes the C address and the JavaScript call stack. The linker routes two functions through here, and
 * the build defines INTERPRETER_SIZE, the bytes of fxRunID; PERIOD, about how many instructions lie between two samples;
 * and FROM_TURN and TO_TURN, between which it samples.
 */
#include "xsAll.h"

#include "chip.h"

#define MAX_SAMPLES 8192
#define MAX_DEPTH 20
#define MAX_PROPERTIES 64
#define LOCALS 32

static struct {
	uint32_t address, depth;
	struct {
		txID class_name, name;
	} calls[MAX_DEPTH];
} samples[MAX_SAMPLES];
static volatile unsigned count;
static txMachine *the;

/* The interrupt may find a slot half written, or the collector at work on it. */
static int is_readable(const txSlot *slot)
{
	extern char heap_start[], heap_end[];
	return (const char *)slot >= heap_start && (const char *)slot < heap_end && !((uintptr_t)slot % 4);
}

static int is_frame(const txSlot *slot)
{
	return slot >= the->stackBottom && slot < the->stackTop && !(((uintptr_t)slot - (uintptr_t)the->stackBottom) % sizeof(txSlot)) &&
	       slot->kind == XS_FRAME_KIND;
}

/*
 * The machine's own frame is as the interpreter last saved it. The current one is among the interpreter's
 * locals: the one that most often points at a frame.
 */
static const txSlot *current_frame(uint32_t address, txSlot *const *locals)
{
	static unsigned votes[LOCALS], best;
	if (!locals || address - ((uintptr_t)fxRunID & ~1u) >= INTERPRETER_SIZE)
		return the->frame;
	for (unsigned i = 0; i < LOCALS; i++) {
		if (is_frame(locals[i]) && ++votes[i] > votes[best])
			best = i;
	}
	return is_frame(locals[best]) ? locals[best] : the->frame;
}

static int is_function(const txSlot *slot)
{
	return slot->kind == XS_REFERENCE_KIND && is_readable(slot->value.reference) && is_readable(slot->value.reference->next) &&
	       mxIsFunction(slot->value.reference) && is_readable(mxFunctionInstanceHome(slot->value.reference));
}

static txID class_of(txSlot *function)
{
	const txSlot *home = mxFunctionInstanceHome(function)->value.home.object;
	int left = MAX_PROPERTIES;
	for (const txSlot *property = is_readable(home) ? home->next : NULL; is_readable(property) && left--; property = property->next) {
		if (property->ID == mxID(_constructor) && is_function(property))
			return mxFunctionInstanceCode(property->value.reference)->ID;
	}
	return XS_NO_ID;
}

/* A private method has no name of its own, but the object that it runs on holds it under one. */
static txID function_name(const txSlot *function, const txSlot *receiver)
{
	const txID id = mxFunctionInstanceCode(function)->ID;
	if (id != XS_NO_ID || receiver->kind != XS_REFERENCE_KIND || !is_readable(receiver->value.reference))
		return id;
	int left = MAX_PROPERTIES;
	for (const txSlot *property = receiver->value.reference->next; is_readable(property) && left-- > 0; property = property->next) {
		const txSlot *member = property->kind == XS_PRIVATE_KIND ? property->value.private.first : NULL;
		for (; is_readable(member) && left-- > 0; member = member->next) {
			if (member->kind == XS_REFERENCE_KIND && member->value.reference == function)
				return member->ID;
		}
	}
	return XS_NO_ID;
}

static void take_sample(uint32_t address, txSlot *const *locals)
{
	if (count == MAX_SAMPLES)
		return;
	unsigned depth = 0;
	for (const txSlot *frame = current_frame(address, locals); is_frame(frame) && depth < MAX_DEPTH; frame = frame->next) {
		if (!is_function(frame + 3))
			continue;
		txSlot *function = frame[3].value.reference;
		samples[count].calls[depth].class_name = class_of(function);
		samples[count].calls[depth++].name = function_name(function, frame + 4);
	}
	samples[count].address = address;
	samples[count++].depth = depth;
}

#ifdef __riscv

#define TIME (*(volatile uint64_t *)0x0200bff8)
#define DEADLINE (*(volatile uint64_t *)0x02004000)
#define WITH_CSR(instruction) ".option push\n.option arch, +zicsr\n" instruction "\n.option pop\n"

static void set_timer(int on)
{
	/* It ticks once in 100 instructions. */
	DEADLINE = on ? TIME + (PERIOD + 50) / 100 : UINT64_MAX;
}

__attribute__((interrupt, aligned(4))) static void on_timer(void)
{
	uint32_t address;
	__asm__ volatile(WITH_CSR("csrr %0, mepc") : "=r"(address));
	take_sample(address, NULL);
	set_timer(1);
}

static void install(void)
{
	set_timer(0);
	__asm__ volatile(WITH_CSR("csrw mtvec, %0\n csrs mie, %1\n csrsi mstatus, 8") : : "r"(on_timer), "r"(0x80));
}

#else

#define SYSTICK ((volatile uint32_t *)0xe000e010)
#define VECTOR_TABLE (*(const void *volatile *)0xe000ed08)

static void set_timer(int on)
{
	SYSTICK[0] = 0;
	SYSTICK[1] = PERIOD * 16 / 5;
	SYSTICK[2] = 0;
	SYSTICK[0] = on ? 7 : 0;
}

/* The core has pushed eight words, of which the seventh is the address, and a ninth if its status says so. */
__attribute__((used)) static void on_tick(const uint32_t *pushed)
{
	set_timer(0);
	take_sample(pushed[6], (txSlot *const *)(pushed + 8 + (pushed[7] >> 9 & 1)));
	set_timer(1);
}

__attribute__((naked)) static void on_timer(void)
{
	__asm__("mov r0, sp\n b on_tick");
}

static void install(void)
{
	__attribute__((aligned(256))) static const void *const vectors[16] = {[15] = on_timer};
	VECTOR_TABLE = vectors;
}

#endif

static const char *name_of(txID id)
{
	const txSlot *key = id == XS_NO_ID ? NULL : fxGetKey(the, id);
	if (key && (key->kind == XS_KEY_KIND || key->kind == XS_KEY_X_KIND))
		return key->value.key.string;
	return key && (key->kind == XS_STRING_KIND || key->kind == XS_STRING_X_KIND) ? key->value.string : "";
}

void __real_bridge_send(uint8_t kind, const void *head, size_t head_size, const void *data, size_t size);
void __real_runtime_start(void *machine);

/* Sends each sample as its address, and a line for each call, the innermost first. */
void __wrap_bridge_send(uint8_t kind, const void *head, size_t head_size, const void *data, size_t size)
{
	set_timer(0);
	for (unsigned i = 0; i < count; i++) {
		static char text[MAX_DEPTH * 256];
		char *end = text;
		for (unsigned depth = 0; depth < samples[i].depth; depth++) {
			end = stpcpy(stpcpy(end, name_of(samples[i].calls[depth].class_name)), ".");
			end = stpcpy(stpcpy(end, name_of(samples[i].calls[depth].name)), "\n");
		}
		__real_bridge_send(CALL_SAMPLE, &samples[i].address, 4, text, (size_t)(end - text));
	}
	count = 0;
	__real_bridge_send(kind, head, head_size, data, size);
	static int turn;
	turn += kind == CALL_WAIT || kind == CALL_TURN;
	set_timer(the && turn >= FROM_TURN && turn < TO_TURN);
}

void __wrap_runtime_start(void *machine)
{
	the = machine;
	install();
	__real_runtime_start(machine);
}
