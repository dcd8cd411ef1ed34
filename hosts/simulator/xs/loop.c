/* The event loop: timers, and signals from the board. */
#include <string.h>

#include "xsmc.h"

#include "board.h"

#define MAX_TIMERS 32
#define LONGEST_WAIT (1000000 * BOARD_TICKS)

typedef struct {
	xsSlot callback;
	int64_t due;
	/* 0 when free. Ids rise, so the lower of two was set first. */
	int32_t id;
} timer;

static timer timers[MAX_TIMERS];
static int timers_in_use;
static int32_t last_id;
static xsSlot listener;
static int listening;

void host_xs_now(xsMachine *the)
{
	const int64_t now = board_now();
	if (now % BOARD_TICKS || now / BOARD_TICKS > INT32_MAX)
		xsmcSetNumber(xsResult, (double)now / BOARD_TICKS);
	else
		xsmcSetInteger(xsResult, (xsIntegerValue)(now / BOARD_TICKS));
}

static int64_t ticks_in(xsMachine *the, xsSlot *milliseconds)
{
	if (xsmcTypeOf(*milliseconds) == xsIntegerType)
		return (int64_t)xsmcToInteger(*milliseconds) * BOARD_TICKS;
	const double ticks = xsmcToNumber(*milliseconds) * BOARD_TICKS;
	return ticks > 1e18 ? (int64_t)1e18 : ticks > 0 ? (int64_t)ticks : 0;
}

void host_xs_set_timer(xsMachine *the)
{
	timer *t = timers;
	while (t < timers + timers_in_use && t->id)
		t++;
	if (t == timers + MAX_TIMERS)
		xsRangeError("more than %d timers", MAX_TIMERS);
	t->due = board_now() + ticks_in(the, &xsArg(1));
	if (t == timers + timers_in_use)
		timers_in_use++;
	t->id = last_id = last_id == INT32_MAX ? 1 : last_id + 1;
	t->callback = xsArg(0);
	xsRemember(t->callback);
	xsmcSetInteger(xsResult, t->id);
}

static void free_timer(xsMachine *the, timer *t)
{
	xsForget(t->callback);
	t->id = 0;
}

void host_xs_clear_timer(xsMachine *the)
{
	int32_t id = xsmcToInteger(xsArg(0));
	for (timer *t = timers; t < timers + timers_in_use; t++) {
		if (t->id && t->id == id)
			free_timer(the, t);
	}
}

void host_xs_listen(xsMachine *the)
{
	if (listening)
		xsForget(listener);
	listening = 1;
	listener = xsArg(0);
	xsRemember(listener);
}

static timer *earliest(void)
{
	timer *first = NULL;
	for (timer *t = timers; t < timers + timers_in_use; t++) {
		if (t->id && (!first || t->due < first->due || (t->due == first->due && t->id < first->id)))
			first = t;
	}
	return first;
}

static void call(xsMachine *the, timer *t, board_frame *signal)
{
	xsmcVars(3);
	if (t) {
		xsVar(0) = xsAccess(t->callback);
		free_timer(the, t);
		(void)xsCallFunction0(xsVar(0), xsUndefined);
		return;
	}
	xsmcSetInteger(xsVar(0), signal->kind);
	xsmcSetArrayBuffer(xsVar(1), signal->data, (xsIntegerValue)signal->size);
	xsmcSetString(xsVar(2), signal->peer);
	(void)xsCallFunction3(xsAccess(listener), xsUndefined, xsVar(0), xsVar(1), xsVar(2));
}

static void dispatch(xsMachine *machine, timer *t, board_frame *signal)
{
	xsBeginHost(machine);
	xsTry {
		call(the, t, signal);
	}
	xsCatch {
		runtime_uncaught(the);
	}
	xsEndHost(machine);
}

void runtime_loop(void *machine)
{
	static board_frame signal;
	/* A signal and a timer take turns, so that neither a flood nor sliced work starves the other. */
	for (int timer_first = 0, after_signal = 0;;) {
		runtime_run_jobs(machine);
		timer *next = earliest();
		const int64_t left = next ? next->due - board_now() : 0;
		const int wait = left <= 0 ? 0 : ((left < LONGEST_WAIT ? (int)left : LONGEST_WAIT) + BOARD_TICKS - 1) / BOARD_TICKS;
		if (next && !wait && timer_first) {
			if (after_signal)
				board_next_turn();
			dispatch(machine, next, NULL);
			timer_first = 0;
			continue;
		}
		after_signal = board_wait(next ? wait : -1, &signal) && listening;
		if (after_signal)
			dispatch(machine, NULL, &signal);
		timer_first = 1;
	}
}
