/*
 * Starts the S140 SoftDevice, adds our service and advertises it. Any call may fail: the failure is noted, and the
 * next update goes on from that call, since a service cannot be taken back.
 */
#include <string.h>

#include "xsp_nrf52_ble.h"

#include "nrf_sdh.h"
#include "nrf_sdh_freertos.h"

/* The tag that Moddable's own Bluetooth modules use. */
#define CONFIGURATION 1
/* The service, C1 and C2 differ outside bytes 12 and 13, so each needs a base UUID of its own. The fast one shares the first. */
#define UUID_COUNT 3

typedef struct {
	uint8_t size, bytes[BLE_GAP_ADV_SET_DATA_SIZE_MAX];
} field;

ble_gatts_char_handles_t xsp_nrf52_c1, xsp_nrf52_c2, xsp_nrf52_fast;

static struct {
	ble_uuid128_t bases[UUID_COUNT];
	ble_uuid_t uuids[UUID_COUNT];
	uint32_t ram_start, interval, last_code;
	uint16_t service;
	/* The next call of the start. */
	uint8_t step;
	uint8_t advertiser, started_by_us, offers_fast, is_stale, last_failed;
	/* The SoftDevice reads `shown` for as long as it advertises. */
	field name, wanted[2], shown[2];
} stack;

/* The task cannot be ended, so it serves each later start too. */
static uint8_t has_task;

/* A call that goes on failing in the same way is reported once. */
static xsp_nrf52_stack_state fail(xsp_nrf52_call call, uint32_t code)
{
	if (call != stack.last_failed || code != stack.last_code)
		xsp_nrf52_note_failure(call, code);
	stack.last_failed = (uint8_t)call;
	stack.last_code = code;
	return STACK_FAILED;
}

/* Moddable's Bluetooth client may have done so already. */
static uint32_t enable(void)
{
	if (!nrf_sdh_is_enabled()) {
		const uint32_t status = nrf_sdh_enable_request();
		if (status)
			return status;
		stack.started_by_us = 1;
	}
	/* The request also succeeds when it is put off until a flash operation has ended. */
	if (!nrf_sdh_is_enabled())
		return NRF_ERROR_BUSY;
	/* From here on no flash operation ends without that task, even if Bluetooth never starts. */
	if (stack.started_by_us && !has_task) {
		nrf_sdh_freertos_init(NULL, NULL);
		has_task = 1;
	}
	return NRF_SUCCESS;
}

/* A base that is added again keeps its type. */
static uint32_t add_uuids(void)
{
	uint32_t status = NRF_SUCCESS;
	for (int i = 0; i < UUID_COUNT && !status; i++)
		if (stack.uuids[i].type != BLE_UUID_TYPE_BLE)
			status = sd_ble_uuid_vs_add(&stack.bases[i], &stack.uuids[i].type);
	return status;
}

/* No value can be read. C1's writes wait for JavaScript, which holds a central to the device's pace. */
static uint32_t add_characteristic(const ble_uuid_t *uuid, ble_gatts_char_handles_t *handles)
{
	ble_gatts_attr_md_t access = {.vloc = BLE_GATTS_VLOC_STACK, .vlen = 1}, open = {.vloc = BLE_GATTS_VLOC_STACK};
	ble_gatts_char_md_t declaration = {0};
	BLE_GAP_CONN_SEC_MODE_SET_OPEN(&open.read_perm);
	BLE_GAP_CONN_SEC_MODE_SET_OPEN(&open.write_perm);
	if (handles == &xsp_nrf52_c1) {
		declaration.char_props.write = 1;
		access.write_perm = open.write_perm;
		access.wr_auth = 1;
	} else if (handles == &xsp_nrf52_c2) {
		declaration.char_props.indicate = 1;
		declaration.p_cccd_md = &open;
	} else {
		declaration.char_props.write_wo_resp = declaration.char_props.notify = 1;
		access.write_perm = open.write_perm;
		declaration.p_cccd_md = &open;
	}
	const ble_gatts_attr_t value = {.p_uuid = uuid, .p_attr_md = &access, .max_len = MAX_VALUE_SIZE};
	return sd_ble_gatts_characteristic_add(stack.service, &declaration, &value, handles);
}

/* The service works without it, so it is tried once. */
static void add_fast(void)
{
	const ble_uuid_t uuid = {.uuid = stack.uuids[0].uuid + 1, .type = stack.uuids[0].type};
	const uint32_t status = add_characteristic(&uuid, &xsp_nrf52_fast);
	if (status)
		xsp_nrf52_note_failure(ADD_FAST, status);
}

/* With the app's sdk_config.h, as Moddable starts it. */
static uint32_t take_step(void)
{
	const ble_cfg_t room = {.common_cfg.vs_uuid_cfg.vs_uuid_count = UUID_COUNT};
	/* A refusal puts the address that the SoftDevice would need here, and our RAM does not start there. */
	uint32_t ram_start = stack.ram_start;
	switch (stack.step) {
	case ENABLE:
		return enable();
	case CONFIGURE:
		return stack.started_by_us ? nrf_sdh_ble_default_cfg_set(CONFIGURATION, &stack.ram_start) : NRF_SUCCESS;
	case RESERVE_UUIDS:
		return stack.started_by_us ? sd_ble_cfg_set(BLE_COMMON_CFG_VS_UUID, &room, ram_start) : NRF_SUCCESS;
	case ENABLE_BLE:
		return stack.started_by_us ? nrf_sdh_ble_enable(&ram_start) : NRF_SUCCESS;
	case ADD_UUIDS:
		return add_uuids();
	case ADD_SERVICE:
		return sd_ble_gatts_service_add(BLE_GATTS_SRVC_TYPE_PRIMARY, &stack.uuids[0], &stack.service);
	case ADD_C1:
		return add_characteristic(&stack.uuids[1], &xsp_nrf52_c1);
	case ADD_C2:
		return add_characteristic(&stack.uuids[2], &xsp_nrf52_c2);
	default:
		if (stack.offers_fast)
			add_fast();
		return NRF_SUCCESS;
	}
}

static ble_data_t data_of(field *records)
{
	return (ble_data_t){.p_data = records->size ? records->bytes : NULL, .len = records->size};
}

static uint32_t set_advertising(void)
{
	/* A host that has connected once takes the name from GAP, and no longer from the advertisement. */
	const ble_gap_conn_sec_mode_t unwritable = {0};
	uint32_t status = sd_ble_gap_device_name_set(&unwritable, stack.name.bytes, stack.name.size);
	if (status)
		xsp_nrf52_note_failure(SET_NAME, status);

	memcpy(stack.shown, stack.wanted, sizeof(stack.shown));
	const ble_gap_adv_data_t data = {data_of(&stack.shown[0]), data_of(&stack.shown[1])};
	const ble_gap_adv_params_t parameters = {
		.properties.type = BLE_GAP_ADV_TYPE_CONNECTABLE_SCANNABLE_UNDIRECTED,
		.interval = stack.interval,
	};
	return sd_ble_gap_adv_set_configure(&stack.advertiser, &data, &parameters);
}

xsp_nrf52_stack_state xsp_nrf52_stack_update(int connected)
{
	uint32_t status;
	for (; stack.step <= ADD_FAST; stack.step++)
		if ((status = take_step())) {
			fail(stack.step, status);
			return stack.interval ? STACK_FAILED : STACK_SILENT;
		}
	if (stack.is_stale) {
		status = stack.advertiser == BLE_GAP_ADV_SET_HANDLE_NOT_SET ? NRF_SUCCESS : sd_ble_gap_adv_stop(stack.advertiser);
		if (status && status != NRF_ERROR_INVALID_STATE)
			return fail(STOP_ADVERTISING, status);
		if (stack.interval && (status = set_advertising()))
			return fail(SET_ADVERTISING, status);
		stack.is_stale = 0;
	}
	/* No event says for certain that advertising has ended. So it is started each time, and refuses if it still runs. */
	const int advertises = stack.interval && !connected;
	status = advertises ? sd_ble_gap_adv_start(stack.advertiser, CONFIGURATION) : NRF_SUCCESS;
	if (status == NRF_ERROR_CONN_COUNT)
		return STACK_OCCUPIED;
	if (status && status != NRF_ERROR_INVALID_STATE)
		return fail(START_ADVERTISING, status);
	stack.last_code = NRF_SUCCESS;
	return advertises ? STACK_ADVERTISING : STACK_SILENT;
}

static void keep(field *kept, xsp_input bytes)
{
	kept->size = bytes.size <= sizeof(kept->bytes) ? (uint8_t)bytes.size : 0;
	if (kept->size)
		memcpy(kept->bytes, bytes.data, kept->size);
}

void xsp_nrf52_stack_want(xsp_input data, xsp_input scan_response, xsp_input name, uint32_t interval)
{
	keep(&stack.wanted[0], data);
	keep(&stack.wanted[1], scan_response);
	keep(&stack.name, name);
	stack.interval = interval;
	stack.is_stale = 1;
}

static void keep_uuid(int index, xsp_input bytes)
{
	const int is_long = bytes.size == sizeof(ble_uuid128_t);
	const uint8_t *alias = is_long ? bytes.data + 12 : bytes.data;
	stack.uuids[index].uuid = (uint16_t)(alias[0] | alias[1] << 8);
	if (is_long)
		memcpy(&stack.bases[index], bytes.data, bytes.size);
	else
		stack.uuids[index].type = BLE_UUID_TYPE_BLE;
}

void xsp_nrf52_stack_open(xsp_input service, xsp_input c1, xsp_input c2, int offers_fast)
{
	memset(&stack, 0, sizeof(stack));
	xsp_nrf52_c1 = xsp_nrf52_c2 = xsp_nrf52_fast = (ble_gatts_char_handles_t){0};
	keep_uuid(0, service);
	keep_uuid(1, c1);
	keep_uuid(2, c2);
	stack.offers_fast = (uint8_t)offers_fast;
	stack.step = ENABLE;
	stack.advertiser = BLE_GAP_ADV_SET_HANDLE_NOT_SET;
}

uint32_t xsp_nrf52_stack_close(void)
{
	return stack.started_by_us ? nrf_sdh_disable_request() : NRF_SUCCESS;
}
