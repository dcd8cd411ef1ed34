/* What xsp_nrf52_stack.c, which starts the service and advertises it, shares with xsp_nrf52_gatt.c, which serves it. */
#ifndef XSP_NRF52_BLE_H
#define XSP_NRF52_BLE_H

#include <stdint.h>

#include "ble.h"
#include "nrf_sdh_ble.h"

#include "xs_pake.h"

#define MAX_VALUE_SIZE (NRF_SDH_BLE_GATT_MAX_MTU_SIZE - 3)

/* The vendor's calls, each with the name under which its failure is reported. */
#define XSP_NRF52_CALLS(X)                                     \
	/* On the connection, in the order in which they are made. */ \
	X(DISCONNECT, sd_ble_gap_disconnect)                       \
	X(REPLY_MTU, sd_ble_gatts_exchange_mtu_reply)              \
	X(REPLY_ATTRIBUTES, sd_ble_gatts_sys_attr_set)             \
	X(REPLY_MEMORY, sd_ble_user_mem_reply)                     \
	X(REPLY_PHY, sd_ble_gap_phy_update)                        \
	X(REPLY_DATA_LENGTH, sd_ble_gap_data_length_update)        \
	X(REPLY_PAIRING, sd_ble_gap_sec_params_reply)              \
	X(REPLY_KEYS, sd_ble_gap_sec_info_reply)                   \
	X(REPLY_WRITE, sd_ble_gatts_rw_authorize_reply)            \
	X(SEND, sd_ble_gatts_hvx)                                  \
	/* These only make it faster, so it outlives their failure. */ \
	X(ASK_MTU, sd_ble_gattc_exchange_mtu_request)              \
	X(ASK_DATA_LENGTH, sd_ble_gap_data_length_update)          \
	X(ASK_INTERVAL, sd_ble_gap_conn_param_update)              \
	/* The start, in its order. */                             \
	X(ENABLE, nrf_sdh_enable_request)                          \
	X(CONFIGURE, nrf_sdh_ble_default_cfg_set)                  \
	X(RESERVE_UUIDS, sd_ble_cfg_set)                           \
	X(ENABLE_BLE, nrf_sdh_ble_enable)                          \
	X(ADD_UUIDS, sd_ble_uuid_vs_add)                           \
	X(ADD_SERVICE, sd_ble_gatts_service_add)                   \
	X(ADD_C1, sd_ble_gatts_characteristic_add)                 \
	X(ADD_C2, sd_ble_gatts_characteristic_add)                 \
	X(ADD_FAST, sd_ble_gatts_characteristic_add)               \
	/* The rest. */                                            \
	X(STOP_ADVERTISING, sd_ble_gap_adv_stop)                   \
	X(SET_NAME, sd_ble_gap_device_name_set)                    \
	X(SET_ADVERTISING, sd_ble_gap_adv_set_configure)           \
	X(START_ADVERTISING, sd_ble_gap_adv_start)                 \
	X(ALLOCATE, pvPortMalloc)                                  \
	X(POST, modMessagePostToMachine)

#define XSP_NRF52_CALL_NUMBER(call, name) call,
typedef enum { XSP_NRF52_CALLS(XSP_NRF52_CALL_NUMBER) CALL_COUNT } xsp_nrf52_call;

/* Keeps a failure for JavaScript, from either task. Of one call's failures that wait together, the last is kept. */
void xsp_nrf52_note_failure(xsp_nrf52_call call, uint32_t code);

/* The rest is for JavaScript's task alone. The handles are 0 until their characteristic has been added. */
extern ble_gatts_char_handles_t xsp_nrf52_c1, xsp_nrf52_c2, xsp_nrf52_fast;

/* Each UUID is 2 or 16 bytes, least significant first. The fast characteristic's is the service's next. It calls nothing yet. */
void xsp_nrf52_stack_open(xsp_input service, xsp_input c1, xsp_input c2, int offers_fast);
/* Keeps a copy, and calls nothing yet. The interval is in units of 0.625 ms, and 0 asks for no advertising. */
void xsp_nrf52_stack_want(xsp_input data, xsp_input scan_response, xsp_input name, uint32_t interval);

typedef enum { STACK_SILENT, STACK_ADVERTISING, STACK_FAILED, STACK_OCCUPIED } xsp_nrf52_stack_state;

/* Makes whichever calls are still needed to start the service, and to advertise as wanted. It may be called at any time. */
xsp_nrf52_stack_state xsp_nrf52_stack_update(int connected);
/* Stops the SoftDevice if we started it, and returns the status of that. */
uint32_t xsp_nrf52_stack_close(void);

#endif
