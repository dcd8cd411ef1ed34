/*
 * Our GATT service's one connection, on the S140 SoftDevice. Moddable's bleserver cannot host it: it gives each
 * characteristic the service's base UUID, drops the result of an indication, and does not report its confirmation.
 *
 * The SoftDevice's events arrive on a task of their own, which also ends each flash operation that JavaScript waits
 * for. So that task must not wait for JavaScript: it notes what has happened, and posts at most one message
 * until JavaScript next looks.
 * JavaScript's task posts none, as it would wait for itself if the queue were full. The two tasks have the same priority,
 * so either may interrupt the other at a tick.
 *
 * No event is relied on to come. JavaScript also polls, which repeats the calls that are due, delivers what no message
 * has, and finds a connection that has begun or ended unreported.
 */
#include <string.h>

#include "xsmc.h"
#include "xsHost.h"

#include "xsp_binding.h"
#include "xsp_nrf52_ble.h"

/* Ahead of the peer manager and of Moddable's Bluetooth client. */
#define OBSERVER_PRIORITY 0
/* Polls that may find a call refused for now, which is 5 seconds. */
#define BUSY_POLLS 250
/* Polls for which a disconnection waits until the last notification has left, which is a second. */
#define LINGER_POLLS 50
/* Writes without response that can wait for JavaScript: BTP's window on the fast characteristic. It divides 256. */
#define BACKLOG_SIZE 16
/* Of those, as many as carry a kilobyte. Then the app's timers have their turn. */
#define WRITES_PER_TURN 5
#define BIT(number) (1u << (number))
/* What we ask of each connection, unless the central has asked first. */
#define REQUESTS (BIT(ASK_MTU) | BIT(ASK_DATA_LENGTH))

#define SET(word, bits) __atomic_fetch_or(&(word), bits, __ATOMIC_SEQ_CST)
#define ADD(word, count) __atomic_fetch_add(&(word), count, __ATOMIC_SEQ_CST)
/* Clears the bits, and gives those of them that were set. So only one task acts on each. */
#define TAKE(word, bits) (__atomic_fetch_and(&(word), ~(bits), __ATOMIC_SEQ_CST) & (bits))

/* As ble.ts numbers them. Those that wait together are delivered lowest first. */
enum { DISCONNECTED = 1, CONNECTED = 2, CONFIRMED = 4, WRITTEN = 8, SUBSCRIBED = 16, UNSUBSCRIBED = 32, BUSY = 64, FAILED = 128, BEHIND = 256 };
/* What has become of a fragment, as ble.ts numbers it. */
enum { UNDER_WAY, NEEDS_POLL, TAKEN };
/* Milliseconds until the next poll. */
enum { POLL_NEVER = 0, POLL_BUSY = 20, POLL_FAILED = 1000, POLL_IDLE = 5000 };

/*
 * Intervals are in units of 1.25 ms, and the timeout in 10 ms. Apple's rules: the shortest interval is a multiple of
 * 15 ms, and the longest is 15 ms more, unless both are 15 ms. Only a timeout of 6 seconds fits all their editions.
 */
enum { HURRIED_INTERVAL = 12, SUPERVISION_TIMEOUT = 600 };
static const ble_gap_conn_params_t hurried = {HURRIED_INTERVAL, HURRIED_INTERVAL, 0, SUPERVISION_TIMEOUT};
static const ble_gap_conn_params_t relaxed = {48, 72, 0, SUPERVISION_TIMEOUT};

typedef struct {
	uint16_t size;
	uint8_t bytes[MAX_VALUE_SIZE];
} fragment;

#define CALL_NAME(call, name) #name,
static const char *const call_names[] = {XSP_NRF52_CALLS(CALL_NAME)};

static struct {
	/* NULL while the service is closed. */
	xsMachine *volatile machine;
	xsSlot listener;
	/* Events that JavaScript has yet to hear. */
	volatile uint32_t waiting;
	/* By call: those to make now, those to make at the next poll, and those whose code JavaScript has yet to hear. */
	volatile uint32_t due, planned, failed;
	volatile uint32_t codes[CALL_COUNT];
	/* By handle: the connections that the app has made as a central. */
	volatile uint32_t foreign;
	volatile uint16_t connection, mtu, central_mtu, write_status;
	volatile uint8_t posted, is_ending, is_hurried, busy_polls, occupied_polls;
	/* BUSY is told once for each poll. It sets the poll's timer anew, so a stream of events would keep the poll away. */
	volatile uint8_t has_told_busy;
	/* Notifications in the SoftDevice's queue. One may be reported as sent before it has been counted. */
	volatile int unsent;
	/* The characteristic that the central listens to, or NULL. */
	const ble_gatts_char_handles_t *volatile subscribed;
	/* The central sends no other write to C1 until this one is answered. */
	fragment written, outgoing;
	/* A ring, in the heap because static RAM is taken from the main stack. Each count is raised by one task alone. */
	fragment *backlog;
	volatile uint8_t backlog_in, backlog_out;
} gatt;

void xsp_nrf52_note_failure(xsp_nrf52_call call, uint32_t code)
{
	gatt.codes[call] = code;
	SET(gatt.failed, BIT(call));
}

static void forget_connection(void)
{
	gatt.waiting = DISCONNECTED;
	gatt.connection = BLE_CONN_HANDLE_INVALID;
	gatt.due = gatt.planned = 0;
	gatt.is_ending = gatt.busy_polls = gatt.occupied_polls = 0;
}

static void end_connection(void)
{
	gatt.is_ending = 1;
	gatt.due = BIT(DISCONNECT);
}

static void keep(fragment *kept, const uint8_t *bytes, size_t size)
{
	kept->size = size <= MAX_VALUE_SIZE ? (uint16_t)size : 0;
	memcpy(kept->bytes, bytes, kept->size);
}

static int notifies(void)
{
	return gatt.subscribed == &xsp_nrf52_fast;
}

static void agree_mtu(uint16_t theirs)
{
	if (theirs > BLE_GATT_ATT_MTU_DEFAULT)
		gatt.mtu = theirs < NRF_SDH_BLE_GATT_MAX_MTU_SIZE ? theirs : NRF_SDH_BLE_GATT_MAX_MTU_SIZE;
}

/* Calls on the connection */

static uint32_t reply_to_write(uint16_t connection, uint16_t status)
{
	const ble_gatts_rw_authorize_reply_params_t reply = {
		.type = BLE_GATTS_AUTHORIZE_TYPE_WRITE,
		.params.write = {.gatt_status = status, .update = 1, .p_data = gatt.written.bytes, .len = status ? 0 : gatt.written.size},
	};
	return sd_ble_gatts_rw_authorize_reply(connection, &reply);
}

/* The next notification may follow as soon as this one is queued. */
static uint32_t send_fragment(uint16_t connection)
{
	const int is_fast = notifies();
	uint16_t size = gatt.outgoing.size;
	const ble_gatts_hvx_params_t value = {
		.handle = (is_fast ? &xsp_nrf52_fast : &xsp_nrf52_c2)->value_handle,
		.type = is_fast ? BLE_GATT_HVX_NOTIFICATION : BLE_GATT_HVX_INDICATION,
		.p_len = &size,
		.p_data = gatt.outgoing.bytes,
	};
	const uint32_t status = sd_ble_gatts_hvx(connection, &value);
	if (is_fast && !status) {
		ADD(gatt.unsent, 1);
		SET(gatt.waiting, CONFIRMED);
	}
	return status;
}

static uint32_t make_call(xsp_nrf52_call call, uint16_t connection)
{
	switch (call) {
	case REPLY_MTU:
		return sd_ble_gatts_exchange_mtu_reply(connection, NRF_SDH_BLE_GATT_MAX_MTU_SIZE);
	case REPLY_ATTRIBUTES:
		return sd_ble_gatts_sys_attr_set(connection, NULL, 0, 0);
	case REPLY_MEMORY:
		return sd_ble_user_mem_reply(connection, NULL);
	case REPLY_PHY:
		return sd_ble_gap_phy_update(connection, &(ble_gap_phys_t){BLE_GAP_PHY_AUTO, BLE_GAP_PHY_AUTO});
	case REPLY_DATA_LENGTH:
	case ASK_DATA_LENGTH:
		return sd_ble_gap_data_length_update(connection, NULL, NULL);
	case REPLY_PAIRING:
		return sd_ble_gap_sec_params_reply(connection, BLE_GAP_SEC_STATUS_PAIRING_NOT_SUPP, NULL, NULL);
	case REPLY_KEYS:
		return sd_ble_gap_sec_info_reply(connection, NULL, NULL, NULL);
	case REPLY_WRITE:
		return reply_to_write(connection, gatt.write_status);
	case SEND:
		return send_fragment(connection);
	case ASK_INTERVAL:
		return sd_ble_gap_conn_param_update(connection, gatt.is_hurried ? &hurried : &relaxed);
	case ASK_MTU:
		return sd_ble_gattc_exchange_mtu_request(connection, NRF_SDH_BLE_GATT_MAX_MTU_SIZE);
	default:
		return sd_ble_gap_disconnect(connection, BLE_HCI_REMOTE_USER_TERMINATED_CONNECTION);
	}
}

/* A fragment finds the state invalid while an MTU exchange is under way, and no resources while the queue is full. */
static int is_refused_for_now(xsp_nrf52_call call, uint32_t status)
{
	return status == NRF_ERROR_BUSY || (call == SEND && (status == NRF_ERROR_INVALID_STATE || status == NRF_ERROR_RESOURCES));
}

static void on_refusal(xsp_nrf52_call call, uint32_t status)
{
	if (status == BLE_ERROR_INVALID_CONN_HANDLE) {
		/* The central has left, which is no failure. */
		forget_connection();
	} else if (call == DISCONNECT) {
		/* An invalid state is a disconnection under way. Either way, a poll calls again. */
		if (status != NRF_ERROR_INVALID_STATE)
			xsp_nrf52_note_failure(call, status);
	} else if (is_refused_for_now(call, status) && (gatt.busy_polls < BUSY_POLLS || call == ASK_INTERVAL)) {
		SET(gatt.due, BIT(call));
	} else {
		xsp_nrf52_note_failure(call, status);
		/* A reply finds the state invalid if no request waits for it, and then the central lacks nothing. */
		if (call == SEND || (call < SEND && status != NRF_ERROR_INVALID_STATE))
			end_connection();
	}
}

/* On either task. A call that is refused for now stays due. */
static void make_due_calls(void)
{
	for (xsp_nrf52_call call = DISCONNECT; call < ENABLE && gatt.due; call++) {
		const uint16_t connection = gatt.connection;
		if (!TAKE(gatt.due, BIT(call)) || connection == BLE_CONN_HANDLE_INVALID)
			continue;
		/* A disconnection drops the notifications that are queued. */
		if (call == DISCONNECT && gatt.unsent > 0 && gatt.busy_polls < LINGER_POLLS) {
			SET(gatt.due, BIT(DISCONNECT));
			continue;
		}
		const uint32_t status = make_call(call, connection);
		if (status)
			on_refusal(call, status);
		else if (call == REPLY_MTU)
			agree_mtu(gatt.central_mtu);
	}
	/* A central may take its time over an interval, or never answer. So the next request only waits for events. */
	if (!(gatt.due & ~BIT(ASK_INTERVAL))) {
		gatt.busy_polls = 0;
	} else if (!gatt.has_told_busy) {
		gatt.has_told_busy = 1;
		SET(gatt.waiting, BUSY);
	}
}

/* Until JavaScript has heard of a disconnection, its calls are meant for the connection that has ended. */
static void call_for_script(xsp_nrf52_call call)
{
	if (gatt.waiting & DISCONNECTED || gatt.connection == BLE_CONN_HANDLE_INVALID || gatt.is_ending)
		return;
	if (call == DISCONNECT)
		end_connection();
	SET(gatt.due, BIT(call));
	make_due_calls();
}

/* Events, to JavaScript */

static int has_backlog(void)
{
	return gatt.backlog_in != gatt.backlog_out;
}

static uint32_t waiting_events(void)
{
	return gatt.waiting | (gatt.failed ? FAILED : 0) | (has_backlog() ? WRITTEN : 0);
}

static void pass_write(xsMachine *the, fragment *write)
{
	xsmcSetArrayBuffer(xsVar(1), write->bytes, write->size);
	xsmcSetInteger(xsVar(2), gatt.mtu);
}

static void deliver(xsMachine *the)
{
	gatt.posted = 0;
	xsmcVars(3);
	for (uint32_t waiting, event = 0, writes = 0; event != BEHIND && gatt.machine && (waiting = waiting_events());) {
		event = waiting & -waiting;
		if (event == WRITTEN && has_backlog() && writes++ == WRITES_PER_TURN) {
			/* Moddable runs no timer while messages come, so none is posted until the poll that this asks for. */
			gatt.posted = 1;
			event = BEHIND;
		} else if (event == WRITTEN && has_backlog()) {
			pass_write(the, &gatt.backlog[gatt.backlog_out % BACKLOG_SIZE]);
			ADD(gatt.backlog_out, 1);
		} else if (event == FAILED) {
			const int call = __builtin_ctz(gatt.failed);
			(void)TAKE(gatt.failed, BIT(call));
			xsmcSetString(xsVar(1), (char *)call_names[call]);
			xsmcSetInteger(xsVar(2), (xsIntegerValue)gatt.codes[call]);
		} else if (!TAKE(gatt.waiting, event)) {
			continue;
		} else if (event == WRITTEN) {
			pass_write(the, &gatt.written);
			call_for_script(REPLY_WRITE);
		} else if (event == SUBSCRIBED) {
			xsmcSetInteger(xsVar(2), notifies());
		} else if (event == DISCONNECTED) {
			gatt.backlog_out = gatt.backlog_in;
		}
		xsmcSetInteger(xsVar(0), (xsIntegerValue)event);
		xsCallFunction3(xsAccess(gatt.listener), xsUndefined, xsVar(0), xsVar(1), xsVar(2));
	}
}

static void on_message(void *machine, void *refcon, uint8_t *message, uint16_t size)
{
	(void)refcon;
	(void)message;
	(void)size;
	xsBeginHost(machine);
	deliver(the);
	xsEndHost(machine);
}

static void wake_script(xsMachine *machine)
{
	if (gatt.posted || !waiting_events())
		return;
	gatt.posted = 1;
	const int status = modMessagePostToMachine(machine, NULL, 0, on_message, NULL);
	if (!status)
		return;
	gatt.posted = 0;
	xsp_nrf52_note_failure(POST, (uint32_t)status);
}

/* Events, from the SoftDevice */

static void on_write_request(const ble_gatts_evt_write_t *write)
{
	const int is_fragment = write->op == BLE_GATTS_OP_WRITE_REQ && write->handle == xsp_nrf52_c1.value_handle && write->len <= MAX_VALUE_SIZE;
	/* BTP has no long writes, and a central cancels one that is refused. */
	const int is_allowed = is_fragment || write->op == BLE_GATTS_OP_EXEC_WRITE_REQ_CANCEL;
	gatt.write_status = is_allowed ? BLE_GATT_STATUS_SUCCESS : BLE_GATT_STATUS_ATTERR_REQUEST_NOT_SUPPORTED;
	keep(&gatt.written, write->data, is_fragment ? write->len : 0);
	if (is_fragment)
		SET(gatt.waiting, WRITTEN);
	else
		SET(gatt.due, BIT(REPLY_WRITE));
}

/* Only BTP's window holds a central back here. */
static void on_fast_write(const ble_gatts_evt_write_t *write)
{
	if ((uint8_t)(gatt.backlog_in - gatt.backlog_out) == BACKLOG_SIZE)
		end_connection();
	if (gatt.is_ending)
		return;
	keep(&gatt.backlog[gatt.backlog_in % BACKLOG_SIZE], write->data, write->len);
	ADD(gatt.backlog_in, 1);
}

/* The first subscription counts. */
static void on_configuration(const ble_gatts_char_handles_t *characteristic, int is_on)
{
	if (gatt.subscribed != (is_on ? NULL : characteristic))
		return;
	gatt.subscribed = is_on ? characteristic : NULL;
	SET(gatt.waiting, is_on ? SUBSCRIBED : UNSUBSCRIBED);
}

static void on_write(const ble_gatts_evt_write_t *write)
{
	/* A characteristic that was not added has the handles 0. */
	if (!write->len || !write->handle)
		return;
	if (write->handle == xsp_nrf52_c2.cccd_handle)
		on_configuration(&xsp_nrf52_c2, write->data[0] & BLE_GATT_HVX_INDICATION);
	else if (write->handle == xsp_nrf52_fast.cccd_handle)
		on_configuration(&xsp_nrf52_fast, write->data[0] & BLE_GATT_HVX_NOTIFICATION);
	else if (write->handle == xsp_nrf52_fast.value_handle && gatt.backlog)
		on_fast_write(write);
}

/* Our own request of that kind is then not needed. */
static void reply_in_place_of(xsp_nrf52_call reply, xsp_nrf52_call request)
{
	(void)TAKE(gatt.planned, BIT(request));
	(void)TAKE(gatt.due, BIT(request));
	SET(gatt.due, BIT(reply));
}

static void on_own_event(const ble_evt_t *event)
{
	const ble_gatts_evt_t *gatts = &event->evt.gatts_evt;
	switch (event->header.evt_id) {
	case BLE_GAP_EVT_DISCONNECTED:
		forget_connection();
		break;
	case BLE_GATTS_EVT_RW_AUTHORIZE_REQUEST:
		if (gatts->params.authorize_request.type == BLE_GATTS_AUTHORIZE_TYPE_WRITE)
			on_write_request(&gatts->params.authorize_request.request.write);
		break;
	case BLE_GATTS_EVT_WRITE:
		on_write(&gatts->params.write);
		break;
	case BLE_GATTS_EVT_HVC:
		if (gatts->params.hvc.handle == xsp_nrf52_c2.value_handle && !(gatt.due & BIT(SEND)))
			SET(gatt.waiting, CONFIRMED);
		break;
	case BLE_GATTS_EVT_HVN_TX_COMPLETE:
		ADD(gatt.unsent, -gatts->params.hvn_tx_complete.count);
		break;
	case BLE_GATTC_EVT_EXCHANGE_MTU_RSP:
		if (event->evt.gattc_evt.gatt_status == BLE_GATT_STATUS_SUCCESS)
			agree_mtu(event->evt.gattc_evt.params.exchange_mtu_rsp.server_rx_mtu);
		break;
	case BLE_GATTC_EVT_TIMEOUT:
	case BLE_GATTS_EVT_TIMEOUT:
		end_connection();
		break;

	/* The central waits for a reply to each of these. */
	case BLE_GATTS_EVT_EXCHANGE_MTU_REQUEST:
		gatt.central_mtu = gatts->params.exchange_mtu_request.client_rx_mtu;
		reply_in_place_of(REPLY_MTU, ASK_MTU);
		break;
	case BLE_GAP_EVT_DATA_LENGTH_UPDATE_REQUEST:
		reply_in_place_of(REPLY_DATA_LENGTH, ASK_DATA_LENGTH);
		break;
	case BLE_GATTS_EVT_SYS_ATTR_MISSING:
		SET(gatt.due, BIT(REPLY_ATTRIBUTES));
		break;
	case BLE_EVT_USER_MEM_REQUEST:
		SET(gatt.due, BIT(REPLY_MEMORY));
		break;
	case BLE_GAP_EVT_PHY_UPDATE_REQUEST:
		SET(gatt.due, BIT(REPLY_PHY));
		break;
	case BLE_GAP_EVT_SEC_PARAMS_REQUEST:
		SET(gatt.due, BIT(REPLY_PAIRING));
		break;
	case BLE_GAP_EVT_SEC_INFO_REQUEST:
		SET(gatt.due, BIT(REPLY_KEYS));
		break;
	}
}

/* A peripheral of the app's can reach our service too. It would wait for ever on a write to C1. */
static void on_other_event(const ble_evt_t *event)
{
	const ble_gatts_evt_t *gatts = &event->evt.gatts_evt;
	if (event->header.evt_id != BLE_GATTS_EVT_RW_AUTHORIZE_REQUEST || gatts->params.authorize_request.type != BLE_GATTS_AUTHORIZE_TYPE_WRITE ||
	    gatts->params.authorize_request.request.write.handle != xsp_nrf52_c1.value_handle)
		return;
	const uint32_t status = reply_to_write(gatts->conn_handle, BLE_GATT_STATUS_ATTERR_REQUEST_NOT_SUPPORTED);
	if (status)
		xsp_nrf52_note_failure(REPLY_WRITE, status);
}

static void on_event(const ble_evt_t *event, void *context)
{
	(void)context;
	/* Every kind of event starts with its connection. */
	const uint16_t connection = event->evt.gap_evt.conn_handle;
	const int begins = event->header.evt_id == BLE_GAP_EVT_CONNECTED;
	const int is_phone = begins && event->evt.gap_evt.params.connected.role == BLE_GAP_ROLE_PERIPH;
	const uint32_t handle_bit = connection < NRF_SDH_BLE_TOTAL_LINK_COUNT ? BIT(connection) : 0;
	if (begins && !is_phone)
		gatt.foreign |= handle_bit;
	else if (begins || event->header.evt_id == BLE_GAP_EVT_DISCONNECTED)
		gatt.foreign &= ~handle_bit;
	xsMachine *machine = gatt.machine;
	if (!machine || (connection == BLE_CONN_HANDLE_INVALID && !is_phone))
		return;

	/* A connection that takes the place or the handle of ours shows that ours has ended. */
	if (begins && gatt.connection != BLE_CONN_HANDLE_INVALID && (is_phone || connection == gatt.connection))
		forget_connection();
	if (is_phone) {
		gatt.mtu = BLE_GATT_ATT_MTU_DEFAULT;
		gatt.subscribed = NULL;
		gatt.is_hurried = event->evt.gap_evt.params.connected.conn_params.max_conn_interval <= HURRIED_INTERVAL;
		gatt.occupied_polls = gatt.is_ending = 0;
		gatt.due = gatt.unsent = 0;
		gatt.planned = REQUESTS;
		gatt.connection = connection;
		SET(gatt.waiting, CONNECTED);
	}
	if (connection == gatt.connection) {
		on_own_event(event);
		/*
		 * Moddable's Bluetooth client takes any connection for its own, and resets the chip over one that it did not
		 * make. Observers are handed one buffer in turn, on the stack of nrf_sdh_ble_evts_poll, so the rest see nothing.
		 */
		((ble_evt_t *)event)->header.evt_id = BLE_EVT_INVALID;
	} else {
		on_other_event(event);
		/* That client also resets the chip over a notification from a phone that we have already given up, or have never heard of. */
		if (event->header.evt_id >= BLE_GATTC_EVT_BASE && event->header.evt_id <= BLE_GATTC_EVT_LAST && handle_bit & ~gatt.foreign)
			((ble_evt_t *)event)->header.evt_id = BLE_EVT_INVALID;
	}
	make_due_calls();
	wake_script(machine);
}
NRF_SDH_BLE_OBSERVER(observer, OBSERVER_PRIORITY, on_event, NULL);

/* Polling */

/* A connection of which we know nothing keeps every phone out. */
static void end_unknown_connections(void)
{
	for (uint16_t connection = 0; connection < NRF_SDH_BLE_TOTAL_LINK_COUNT; connection++) {
		if (gatt.foreign & BIT(connection) || connection == gatt.connection)
			continue;
		const uint32_t status = make_call(DISCONNECT, connection);
		if (status && status != BLE_ERROR_INVALID_CONN_HANDLE)
			xsp_nrf52_note_failure(DISCONNECT, status);
	}
}

static xsp_nrf52_stack_state update_stack(void)
{
	/* What is wanted may be out of date until JavaScript has heard of a disconnection. */
	return xsp_nrf52_stack_update(gatt.connection != BLE_CONN_HANDLE_INVALID || gatt.waiting & DISCONNECTED);
}

/* Returns when to poll again. */
static int poll_stack(void)
{
	const xsp_nrf52_stack_state state = update_stack();
	/* The first time, a phone may have connected a moment ago. */
	if (state != STACK_OCCUPIED) {
		gatt.occupied_polls = 0;
	} else if (gatt.occupied_polls == 0) {
		gatt.occupied_polls = 1;
	} else {
		if (gatt.occupied_polls == 1)
			xsp_nrf52_note_failure(START_ADVERTISING, NRF_ERROR_CONN_COUNT);
		gatt.occupied_polls = 2;
		end_unknown_connections();
	}
	if (state == STACK_SILENT && gatt.connection == BLE_CONN_HANDLE_INVALID)
		return POLL_NEVER;
	return state == STACK_FAILED || state == STACK_OCCUPIED || gatt.is_ending ? POLL_FAILED : POLL_IDLE;
}

/* Returns the milliseconds until the next poll, or 0 if there is neither a connection nor an advertisement. */
void xsp_xs_nrf52_gatt_poll(xsMachine *the)
{
	gatt.has_told_busy = 0;
	if (gatt.due && gatt.busy_polls < BUSY_POLLS)
		gatt.busy_polls++;
	SET(gatt.due, TAKE(gatt.planned, REQUESTS));
	if (gatt.is_ending)
		end_connection();
	make_due_calls();
	const int wait = poll_stack();
	xsmcSetInteger(xsResult, wait);
	deliver(the);
}

/* The other task may be writing to it at any time, so it is never freed. */
static int make_backlog(void)
{
	if (!gatt.backlog && !(gatt.backlog = c_malloc(BACKLOG_SIZE * sizeof(fragment))))
		xsp_nrf52_note_failure(ALLOCATE, NRF_ERROR_NO_MEM);
	gatt.backlog_out = gatt.backlog_in;
	return gatt.backlog != NULL;
}

/*
 * Takes the UUIDs of the service, C1 and C2, the listener, and 1 to offer the fast characteristic or else 0.
 * Returns false if it is open already. A poll must follow.
 */
void xsp_xs_nrf52_gatt_open(xsMachine *the)
{
	xsmcSetBoolean(xsResult, !gatt.machine);
	if (gatt.machine)
		return;
	xsp_nrf52_stack_open(XSP_IN(0), XSP_IN(1), XSP_IN(2), XSP_COUNT(4) && make_backlog());
	gatt.listener = xsArg(3);
	xsRemember(gatt.listener);
	forget_connection();
	gatt.waiting = 0;
	gatt.machine = the;
	update_stack();
}

/* Takes the advertisement, the scan response, the name and the interval, or nothing to stop. A poll must follow. */
void xsp_xs_nrf52_gatt_advertise(xsMachine *the)
{
	const xsp_input none = {0};
	if (xsmcArgc)
		xsp_nrf52_stack_want(XSP_IN(0), XSP_IN(1), XSP_IN(2), XSP_COUNT(3));
	else
		xsp_nrf52_stack_want(none, none, none, 0);
	update_stack();
}

/* Takes a fragment to indicate or notify. Unless it returns TAKEN, CONFIRMED follows, or else DISCONNECTED. */
void xsp_xs_nrf52_gatt_send(xsMachine *the)
{
	const xsp_input value = XSP_IN(0);
	keep(&gatt.outgoing, value.data, value.size);
	call_for_script(SEND);
	const int needs_poll = gatt.waiting & (BUSY | DISCONNECTED) || gatt.failed;
	xsmcSetInteger(xsResult, notifies() && TAKE(gatt.waiting, CONFIRMED) ? TAKEN : needs_poll ? NEEDS_POLL : UNDER_WAY);
}

/* Takes 1 to ask for a short interval, and 0 for a relaxed one. A connection that began with a short one keeps it. */
void xsp_xs_nrf52_gatt_pace(xsMachine *the)
{
	const uint8_t is_hurried = (uint8_t)XSP_COUNT(0);
	if (is_hurried == gatt.is_hurried)
		return;
	gatt.is_hurried = is_hurried;
	call_for_script(ASK_INTERVAL);
}

/* A poll must follow. */
void xsp_xs_nrf52_gatt_disconnect(xsMachine *the)
{
	(void)the;
	call_for_script(DISCONNECT);
}

/* Returns the status of nrf_sdh_disable_request. */
void xsp_xs_nrf52_gatt_close(xsMachine *the)
{
	gatt.machine = NULL;
	xsForget(gatt.listener);
	const uint32_t status = xsp_nrf52_stack_close();
	xsmcSetInteger(xsResult, (xsIntegerValue)status);
}
