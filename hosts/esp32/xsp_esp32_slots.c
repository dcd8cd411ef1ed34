/*
 * For slots.ts. Moddable's embedded:update drops ESP-IDF's codes, and can neither resume nor confirm. Each function
 * that can fail takes a function for failures first, and returns whether it has succeeded.
 */
#include "xsmc.h"
#include "xsHost.h"
#include "mc.defines.h"

#include "esp_ota_ops.h"
#include "esp_private/startup_internal.h"
#include "esp_system.h"
#include "esp_timer.h"
#include "sdkconfig.h"

#include "xsp_binding.h"

#if !CONFIG_BOOTLOADER_APP_ROLLBACK_ENABLE
#error "xs-pake: updates need rollback. SDKCONFIGPATH is not set, or is your target's or your app's own: see 'Partitions and sdkconfig' in xs-pake's docs/updates.md"
#endif
#if CONFIG_BOOTLOADER_SKIP_VALIDATE_ALWAYS
#error "xs-pake: updates need a bootloader that passes over a damaged firmware. Set CONFIG_BOOTLOADER_SKIP_VALIDATE_ALWAYS=n"
#endif
#if CONFIG_ESP_SYSTEM_PANIC_GDBSTUB || CONFIG_ESP_SYSTEM_PANIC_PRINT_HALT
#error "xs-pake: a firmware that crashes on trial must restart. Set CONFIG_ESP_SYSTEM_PANIC_PRINT_REBOOT=y, and no other kind of panic"
#endif

/* Until the app has set its own limit. It is DEFAULT_TRIAL_SECONDS of the update service. */
#define FIRST_LIMIT 300
#define TICK_MICROSECONDS 1000000

#define RUNNING esp_ota_get_running_partition()

/* Found once, by openSlots. Each search takes RAM, and without it ESP-IDF names the running slot, or none. */
static const esp_partition_t *spare;

static int succeeded(xsMachine *the, const char *call, esp_err_t code)
{
	if (code)
		xsCallFunction3(xsArg(0), xsUndefined, xsStringX(call), xsInteger(code),
		                xsInteger((xsIntegerValue)esp_get_free_internal_heap_size()));
	return !code;
}
#define SUCCEEDS(call, ...) succeeded(the, #call, call(__VA_ARGS__))

static void answer(xsMachine *the, int truth)
{
	xsmcSetBoolean(xsResult, truth);
}

/* What this firmware is */

#ifdef MODDEF_XS_PAKE_FIRMWARE_VERSION
_Static_assert(MODDEF_XS_PAKE_FIRMWARE_VERSION >= 0 && MODDEF_XS_PAKE_FIRMWARE_VERSION <= 0x7fffffff,
               "xs-pake: firmware_version must be a whole number from 0 to 2147483647");

/* `xs-pake sign` finds the version in the image by this mark. */
static const struct {
	char mark[16];
	int32_t number;
} version = {"xs-pake version", MODDEF_XS_PAKE_FIRMWARE_VERSION};
#endif

/* Returns undefined if the manifest states none. */
void xsp_xs_esp_slots_version(xsMachine *the)
{
#ifdef MODDEF_XS_PAKE_FIRMWARE_VERSION
	/* A plain read would be folded into a constant, and the mark dropped. */
	xsmcSetInteger(xsResult, *(const volatile int32_t *)&version.number);
#else
	xsResult = xsUndefined;
#endif
}

void xsp_xs_esp_slots_chip(xsMachine *the)
{
	xsResult = xsStringX(CONFIG_IDF_TARGET);
}

/* Comes before any use of the spare slot. Returns 0 if there is none, or nowhere to note which slot starts. */
void xsp_xs_esp_slots_size(xsMachine *the)
{
	const esp_partition_t *found = esp_ota_get_next_update_partition(NULL);
	const esp_partition_t *notes = esp_partition_find_first(ESP_PARTITION_TYPE_DATA, ESP_PARTITION_SUBTYPE_DATA_OTA, NULL);
	if (notes && found && found != RUNNING)
		spare = found;
	const xsIntegerValue size = spare ? (xsIntegerValue)spare->size : 0;
	xsmcSetInteger(xsResult, size);
}

/* Takes a function for failures, and 1 for the spare slot or 0. Returns an esp_ota_img_states_t, or undefined. */
void xsp_xs_esp_slots_state(xsMachine *the)
{
	esp_ota_img_states_t state;
	if (SUCCEEDS(esp_ota_get_state_partition, XSP_COUNT(1) ? spare : RUNNING, &state))
		xsmcSetInteger(xsResult, (xsIntegerValue)state);
	else
		xsResult = xsUndefined;
}

/*
 * The trial's limit
 *
 * It counts on ESP-IDF's timer task, which outranks the machine's. The timer is started once and never set again, so
 * no call that fails can leave a trial without a limit.
 */

static struct {
	esp_timer_handle_t timer;
	/* Seconds since the start. Only the timer's task writes the first, and only the machine's the second. */
	volatile uint32_t now, limit;
	volatile uint8_t is_ticking, is_known;
} trial;

static void on_tick(void *argument)
{
	(void)argument;
	if (++trial.now < (trial.limit ? trial.limit : FIRST_LIMIT))
		return;
	esp_ota_img_states_t state;
	const esp_err_t code = esp_ota_get_state_partition(RUNNING, &state);
	const int has_failed = trial.is_known ? code || state != ESP_OTA_IMG_VALID : !code && state == ESP_OTA_IMG_PENDING_VERIFY;
	/* esp_restart would first wait for the Wi-Fi driver, which may be what hangs. */
	if (has_failed)
		esp_system_abort("xs-pake: the firmware was not confirmed in time");
	else if (!code || code == ESP_ERR_NOT_SUPPORTED)
		trial.is_ticking = esp_timer_stop(trial.timer) != ESP_OK;
}

/* Names the call that has failed, if one has. */
static esp_err_t start_ticking(const char **call)
{
	const esp_timer_create_args_t settings = {.callback = on_tick, .name = "xs-pake trial"};
	*call = "esp_timer_create";
	esp_err_t code = trial.timer ? ESP_OK : esp_timer_create(&settings, &trial.timer);
	if (code || trial.is_ticking)
		return code;
	*call = "esp_timer_start_periodic";
	code = esp_timer_start_periodic(trial.timer, TICK_MICROSECONDS);
	trial.is_ticking = !code;
	return code;
}

/* After esp_timer_init_os, at 100. The flash cannot be asked yet, and an error from here would stop even a good firmware. */
ESP_SYSTEM_INIT_FN(xsp_limit_trial, SECONDARY, BIT(0), 112)
{
	const char *call;
	start_ticking(&call);
	return ESP_OK;
}

/* Also takes the seconds. */
void xsp_xs_esp_slots_limit_trial(xsMachine *the)
{
	const char *call;
	/* The second that is under way does not count. */
	trial.limit = trial.now + 1 + XSP_COUNT(1);
	trial.is_known = 1;
	const esp_err_t code = start_ticking(&call);
	answer(the, succeeded(the, call, code));
}

/*
 * Makes the firmware that runs the one that starts, for good. ESP-IDF marks whichever slot would start as valid, and
 * that is the other one if the bootloader has passed over it, or if a write of the running one's record has failed.
 */
static int keep_running(xsMachine *the)
{
	const esp_partition_t *running = RUNNING, *next = esp_ota_get_boot_partition();
	if (!succeeded(the, "esp_ota_get_boot_partition", next ? ESP_OK : ESP_FAIL))
		return 0;
	if (running->subtype == ESP_PARTITION_SUBTYPE_APP_FACTORY)
		return next == running || SUCCEEDS(esp_ota_set_boot_partition, running);
	if (next == running) {
		const esp_err_t code = esp_ota_mark_app_valid_cancel_rollback();
		esp_ota_img_states_t state;
		/* It gives ESP_FAIL if no record counts, as when the power was cut while the very first one was written. */
		if (code != ESP_FAIL || (!esp_ota_get_state_partition(running, &state) && state == ESP_OTA_IMG_VALID))
			return succeeded(the, "esp_ota_mark_app_valid_cancel_rollback", code);
	}
	return SUCCEEDS(esp_ota_set_boot_partition, running) &&
	       succeeded(the, "esp_ota_mark_app_valid_cancel_rollback", esp_ota_mark_app_valid_cancel_rollback());
}

void xsp_xs_esp_slots_confirm(xsMachine *the)
{
	const int is_kept = keep_running(the);
	if (is_kept)
		trial.is_known = 0;
	answer(the, is_kept);
}

void xsp_xs_esp_slots_restart(xsMachine *the)
{
	(void)the;
	esp_restart();
}

/* The spare slot */

/* ESP-IDF's handles start at 1. */
static esp_ota_handle_t handle;

/* Also takes the offset, and the bytes to fill. */
void xsp_xs_esp_slots_read(xsMachine *the)
{
	const xsp_output bytes = XSP_OUT(2);
	answer(the, SUCCEEDS(esp_partition_read, spare, XSP_COUNT(1), bytes.data, bytes.size));
}

static int open_at(xsMachine *the, uint32_t offset)
{
	/* Bytes whose digest nobody has checked must not lie in the slot that starts next. */
	if (!keep_running(the))
		return 0;
	esp_ota_handle_t opened;
	if (offset ? !SUCCEEDS(esp_ota_resume, spare, OTA_WITH_SEQUENTIAL_WRITES, offset, &opened)
	           : !SUCCEEDS(esp_ota_begin, spare, OTA_WITH_SEQUENTIAL_WRITES, &opened))
		return 0;
	handle = opened;
	/* As esp_ota_begin does. It fails if the slot has no record to forget. */
	if (offset)
		esp_ota_invalidate_inactive_ota_data_slot();
	return 1;
}

/* Also takes the offset. */
void xsp_xs_esp_slots_open(xsMachine *the)
{
	answer(the, open_at(the, XSP_COUNT(1)));
}

/* Also takes the bytes. */
void xsp_xs_esp_slots_write(xsMachine *the)
{
	const xsp_input bytes = XSP_IN(1);
	answer(the, SUCCEEDS(esp_ota_write, handle, bytes.data, bytes.size));
}

/* esp_ota_end frees the handle whatever it returns. */
void xsp_xs_esp_slots_finish(xsMachine *the)
{
	const esp_ota_handle_t ending = handle;
	handle = 0;
	answer(the, SUCCEEDS(esp_ota_end, ending));
}

void xsp_xs_esp_slots_abort(xsMachine *the)
{
	const esp_ota_handle_t ending = handle;
	handle = 0;
	answer(the, !ending || SUCCEEDS(esp_ota_abort, ending));
}

void xsp_xs_esp_slots_activate(xsMachine *the)
{
	answer(the, SUCCEEDS(esp_ota_set_boot_partition, spare));
}
