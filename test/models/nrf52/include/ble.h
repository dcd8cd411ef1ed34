/* What the adapter uses of components/softdevice/s140/headers in the nRF5 SDK 17.0.2, under the same names and numbers. */
#pragma once
#include <stdint.h>

enum { NRF_SUCCESS = 0, NRF_ERROR_NO_MEM = 4, NRF_ERROR_INVALID_STATE = 8, NRF_ERROR_BUSY = 17, NRF_ERROR_CONN_COUNT, NRF_ERROR_RESOURCES };
enum { BLE_ERROR_INVALID_CONN_HANDLE = 0x3002 };
enum { BLE_CONN_HANDLE_INVALID = 0xffff, BLE_UUID_TYPE_BLE = 1, BLE_COMMON_CFG_VS_UUID = 1 };
enum { BLE_HCI_REMOTE_USER_TERMINATED_CONNECTION = 0x13 };
enum {
	BLE_EVT_INVALID = 0x00,
	BLE_EVT_USER_MEM_REQUEST,
	BLE_GAP_EVT_CONNECTED = 0x10,
	BLE_GAP_EVT_DISCONNECTED,
	BLE_GAP_EVT_SEC_PARAMS_REQUEST = 0x13,
	BLE_GAP_EVT_SEC_INFO_REQUEST,
	BLE_GAP_EVT_PHY_UPDATE_REQUEST = 0x21,
	BLE_GAP_EVT_DATA_LENGTH_UPDATE_REQUEST = 0x23,
	BLE_GATTC_EVT_BASE = 0x30,
	BLE_GATTC_EVT_EXCHANGE_MTU_RSP = 0x3a,
	BLE_GATTC_EVT_TIMEOUT,
	BLE_GATTC_EVT_LAST = 0x4f,
	BLE_GATTS_EVT_WRITE = 0x50,
	BLE_GATTS_EVT_RW_AUTHORIZE_REQUEST,
	BLE_GATTS_EVT_SYS_ATTR_MISSING,
	BLE_GATTS_EVT_HVC,
	BLE_GATTS_EVT_EXCHANGE_MTU_REQUEST = 0x55,
	BLE_GATTS_EVT_TIMEOUT,
	BLE_GATTS_EVT_HVN_TX_COMPLETE
};
enum { BLE_GAP_ROLE_PERIPH = 1, BLE_GAP_PHY_AUTO = 0, BLE_GAP_SEC_STATUS_PAIRING_NOT_SUPP = 0x85 };
enum { BLE_GAP_ADV_SET_DATA_SIZE_MAX = 31, BLE_GAP_ADV_SET_HANDLE_NOT_SET = 0xff };
enum { BLE_GAP_ADV_TYPE_CONNECTABLE_SCANNABLE_UNDIRECTED = 1 };
enum { BLE_GATT_ATT_MTU_DEFAULT = 23, BLE_GATT_HVX_NOTIFICATION = 1, BLE_GATT_HVX_INDICATION };
enum { BLE_GATT_STATUS_SUCCESS = 0, BLE_GATT_STATUS_ATTERR_REQUEST_NOT_SUPPORTED = 0x106 };
enum { BLE_GATTS_SRVC_TYPE_PRIMARY = 1, BLE_GATTS_VLOC_STACK = 1, BLE_GATTS_AUTHORIZE_TYPE_WRITE = 2 };
enum { BLE_GATTS_OP_WRITE_REQ = 1, BLE_GATTS_OP_EXEC_WRITE_REQ_CANCEL = 5 };

#define BLE_GAP_CONN_SEC_MODE_SET_OPEN(mode) (*(mode) = (ble_gap_conn_sec_mode_t){1, 1})

typedef struct { uint16_t uuid; uint8_t type; } ble_uuid_t;
typedef struct { uint8_t uuid128[16]; } ble_uuid128_t;
typedef struct { uint8_t *p_data; uint16_t len; } ble_data_t;
typedef union { struct { struct { uint8_t vs_uuid_count; } vs_uuid_cfg; } common_cfg; } ble_cfg_t;
typedef struct { uint8_t sm, lv; } ble_gap_conn_sec_mode_t;
typedef struct { uint8_t tx_phys, rx_phys; } ble_gap_phys_t;
typedef struct { uint16_t min_conn_interval, max_conn_interval, slave_latency, conn_sup_timeout; } ble_gap_conn_params_t;
typedef struct { ble_data_t adv_data, scan_rsp_data; } ble_gap_adv_data_t;
typedef struct { struct { uint8_t type; } properties; uint32_t interval; } ble_gap_adv_params_t;
typedef struct { ble_gap_conn_sec_mode_t read_perm, write_perm; uint8_t vlen, vloc, rd_auth, wr_auth; } ble_gatts_attr_md_t;
typedef struct { const ble_uuid_t *p_uuid; const ble_gatts_attr_md_t *p_attr_md; uint16_t max_len; } ble_gatts_attr_t;
typedef struct { struct { uint8_t write_wo_resp, write, notify, indicate; } char_props; const ble_gatts_attr_md_t *p_cccd_md; } ble_gatts_char_md_t;
typedef struct { uint16_t value_handle, cccd_handle; } ble_gatts_char_handles_t;
typedef struct { uint16_t handle; uint8_t type; uint16_t *p_len; const uint8_t *p_data; } ble_gatts_hvx_params_t;
typedef struct {
	uint8_t type;
	union { struct { uint16_t gatt_status; uint8_t update; uint16_t len; const uint8_t *p_data; } write; } params;
} ble_gatts_rw_authorize_reply_params_t;
typedef struct { uint16_t handle; uint8_t op; uint16_t len; uint8_t data[244]; } ble_gatts_evt_write_t;
typedef struct {
	uint16_t conn_handle;
	union {
		ble_gatts_evt_write_t write;
		struct { uint8_t type; union { ble_gatts_evt_write_t write; } request; } authorize_request;
		struct { uint16_t handle; } hvc;
		struct { uint8_t count; } hvn_tx_complete;
		struct { uint16_t client_rx_mtu; } exchange_mtu_request;
	} params;
} ble_gatts_evt_t;
typedef struct {
	struct { uint16_t evt_id; } header;
	union {
		struct { uint16_t conn_handle; union { struct { uint8_t role; ble_gap_conn_params_t conn_params; } connected; } params; } gap_evt;
		struct { uint16_t conn_handle, gatt_status; union { struct { uint16_t server_rx_mtu; } exchange_mtu_rsp; } params; } gattc_evt;
		ble_gatts_evt_t gatts_evt;
	} evt;
} ble_evt_t;
typedef void ble_user_mem_block_t, ble_gap_data_length_params_t, ble_gap_data_length_limitation_t, ble_gap_sec_params_t,
	ble_gap_sec_keyset_t, ble_gap_enc_info_t, ble_gap_irk_t, ble_gap_sign_info_t;

uint32_t sd_ble_cfg_set(uint32_t, const ble_cfg_t *, uint32_t);
uint32_t sd_ble_uuid_vs_add(const ble_uuid128_t *, uint8_t *);
uint32_t sd_ble_user_mem_reply(uint16_t, const ble_user_mem_block_t *);
uint32_t sd_ble_gap_device_name_set(const ble_gap_conn_sec_mode_t *, const uint8_t *, uint16_t);
uint32_t sd_ble_gap_adv_set_configure(uint8_t *, const ble_gap_adv_data_t *, const ble_gap_adv_params_t *);
uint32_t sd_ble_gap_adv_start(uint8_t, uint8_t);
uint32_t sd_ble_gap_adv_stop(uint8_t);
uint32_t sd_ble_gap_disconnect(uint16_t, uint8_t);
uint32_t sd_ble_gap_conn_param_update(uint16_t, const ble_gap_conn_params_t *);
uint32_t sd_ble_gap_phy_update(uint16_t, const ble_gap_phys_t *);
uint32_t sd_ble_gap_data_length_update(uint16_t, const ble_gap_data_length_params_t *, ble_gap_data_length_limitation_t *);
uint32_t sd_ble_gap_sec_params_reply(uint16_t, uint8_t, const ble_gap_sec_params_t *, const ble_gap_sec_keyset_t *);
uint32_t sd_ble_gap_sec_info_reply(uint16_t, const ble_gap_enc_info_t *, const ble_gap_irk_t *, const ble_gap_sign_info_t *);
uint32_t sd_ble_gattc_exchange_mtu_request(uint16_t, uint16_t);
uint32_t sd_ble_gatts_service_add(uint8_t, const ble_uuid_t *, uint16_t *);
uint32_t sd_ble_gatts_characteristic_add(uint16_t, const ble_gatts_char_md_t *, const ble_gatts_attr_t *, ble_gatts_char_handles_t *);
uint32_t sd_ble_gatts_hvx(uint16_t, const ble_gatts_hvx_params_t *);
uint32_t sd_ble_gatts_rw_authorize_reply(uint16_t, const ble_gatts_rw_authorize_reply_params_t *);
uint32_t sd_ble_gatts_exchange_mtu_reply(uint16_t, uint16_t);
uint32_t sd_ble_gatts_sys_attr_set(uint16_t, const uint8_t *, uint16_t, uint32_t);
