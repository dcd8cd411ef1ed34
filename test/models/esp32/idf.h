/*
 * What the adapters use of ESP-IDF, NimBLE, FreeRTOS and Moddable's xsHost.h. It stands in for each of their headers.
 * A call that is a macro here goes straight to the model's method of the same name.
 */
#pragma once
#include <stdint.h>
#include <stdlib.h>

#include "xsmc.h"

/* Each kind is `i` for an integer, `s` for a string, or `b` for bytes and their count. */
int vendor(const char *name, const char *kinds, ...);

#define c_calloc(count, size) (vendor("calloc", "") ? NULL : calloc(count, size))
#define c_free free
typedef void (*modMessageDeliver)(void *, void *, uint8_t *, uint16_t);
int modMessagePostToMachine(xsMachine *, uint8_t *, uint16_t, modMessageDeliver, void *);

typedef int TaskHandle_t;
typedef uint32_t TickType_t;
#define pdMS_TO_TICKS(time) ((time) / 10)
#define xTaskGetCurrentTaskHandle() vendor("currentTask", "")
#define vTaskDelay(ticks) vendor("vTaskDelay", "")

typedef int esp_err_t;
enum { ESP_OK, ESP_ERR_NO_MEM = 0x101, ESP_ERR_INVALID_STATE = 0x103 };
#define esp_get_free_internal_heap_size() vendor("freeRam", "")

#include "ota.h"

/* Wi-Fi */

typedef enum { WIFI_EVENT, IP_EVENT } esp_event_base_t;
typedef enum { WIFI_MODE_STA = 1 } wifi_mode_t;
enum { ESP_EVENT_ANY_ID = -1, WIFI_STORAGE_RAM = 1, WIFI_EVENT_STA_DISCONNECTED = 5 };
typedef struct {
	int nvs_enable;
} wifi_init_config_t;
typedef struct {
	uint8_t reason;
} wifi_event_sta_disconnected_t;
typedef void (*esp_event_handler_t)(void *, esp_event_base_t, int32_t, void *);
#define WIFI_INIT_CONFIG_DEFAULT() {1}
#define esp_wifi_get_mode(mode) ((void)(mode), vendor("esp_wifi_get_mode", ""))
#define esp_netif_init() vendor("esp_netif_init", "")
#define esp_event_loop_create_default() vendor("esp_event_loop_create_default", "")
#define esp_netif_get_handle_from_ifkey(key) vendor("esp_netif_get_handle_from_ifkey", "")
#define esp_netif_create_default_wifi_sta() vendor("esp_netif_create_default_wifi_sta", "")
#define esp_wifi_init(settings) vendor("esp_wifi_init", "i", (settings)->nvs_enable)
#define esp_wifi_set_storage(storage) vendor("esp_wifi_set_storage", "")
#define esp_wifi_set_mode(mode) vendor("esp_wifi_set_mode", "")
#define esp_wifi_start() vendor("esp_wifi_start", "")
esp_err_t esp_event_handler_instance_register(esp_event_base_t, int32_t, esp_event_handler_t, void *, void *);

/* NimBLE */

enum { BLE_HS_EALREADY = 2, BLE_HS_EINVAL, BLE_HS_ENOMEM = 6, BLE_HS_ENOTCONN, BLE_HS_ENOTSUP, BLE_HS_EDONE = 14, BLE_HS_FOREVER = INT32_MAX };
enum { BLE_ERR_UNK_CONN_ID = 2 };
#define BLE_HS_HCI_ERR(code) (0x200 + (code))
enum { BLE_ATT_ERR_INVALID_ATTR_VALUE_LEN = 0x0d, BLE_ATT_ERR_UNLIKELY, BLE_ATT_ERR_INSUFFICIENT_RES = 0x11 };
enum { BLE_ATT_F_READ = 1, BLE_ATT_ATTR_MAX_LEN = 512, BLE_ERR_REM_USER_CONN_TERM = 0x13, BLE_GATT_SVC_TYPE_PRIMARY = 1 };
enum { BLE_GATT_ACCESS_OP_READ_CHR, BLE_GATT_ACCESS_OP_WRITE_CHR, BLE_GATT_ACCESS_OP_READ_DSC };
enum { BLE_GATT_CHR_F_NOTIFY = 0x10 };
enum { BLE_GAP_EVENT_CONNECT, BLE_GAP_EVENT_DISCONNECT, BLE_GAP_EVENT_CONN_UPDATE = 3 };
enum { BLE_GAP_EVENT_NOTIFY_TX = 13, BLE_GAP_EVENT_SUBSCRIBE };
enum { BLE_GAP_ROLE_SLAVE = 1, BLE_GAP_CONN_MODE_UND = 2, BLE_GAP_DISC_MODE_GEN = 2 };
enum { BLE_UUID_TYPE_16 = 16, BLE_UUID_TYPE_128 = 128 };

typedef struct {
	uint8_t type;
} ble_uuid_t;
typedef struct {
	ble_uuid_t u;
	uint16_t value;
} ble_uuid16_t;
typedef union {
	ble_uuid_t u;
	ble_uuid16_t u16;
	struct {
		ble_uuid_t u;
		uint8_t value[16];
	} u128;
} ble_uuid_any_t;
#define BLE_UUID16_INIT(value) {{BLE_UUID_TYPE_16}, value}

struct os_mbuf {
	uint16_t size;
	uint8_t data[1024];
};
#define OS_MBUF_PKTLEN(packet) ((packet)->size)
int os_mbuf_append(struct os_mbuf *, const void *, uint16_t);
int os_mbuf_copydata(const struct os_mbuf *, int, int, void *);
struct os_mbuf *ble_hs_mbuf_from_flat(const void *, uint16_t);

struct ble_gatt_access_ctxt {
	uint8_t op;
	struct os_mbuf *om;
};
typedef int ble_gatt_access_fn(uint16_t, uint16_t, struct ble_gatt_access_ctxt *, void *);
struct ble_gatt_dsc_def {
	const ble_uuid_t *uuid;
	uint8_t att_flags;
	ble_gatt_access_fn *access_cb;
	void *arg;
};
struct ble_gatt_chr_def {
	const ble_uuid_t *uuid;
	ble_gatt_access_fn *access_cb;
	void *arg;
	struct ble_gatt_dsc_def *descriptors;
	uint16_t flags, *val_handle;
};
struct ble_gatt_svc_def {
	uint8_t type;
	const ble_uuid_t *uuid;
	const struct ble_gatt_chr_def *characteristics;
};
struct ble_gap_event {
	uint8_t type;
	struct {
		uint16_t conn_handle, attr_handle;
		int status, cur_indicate, cur_notify;
	} subscribe, notify_tx, conn_update;
};
struct ble_gap_adv_params {
	uint8_t conn_mode, disc_mode;
};
struct ble_gap_conn_desc {
	uint8_t role;
	uint16_t conn_itvl;
};
struct ble_gap_upd_params {
	uint16_t itvl_min, itvl_max, latency, supervision_timeout;
};
typedef int ble_gap_event_fn(struct ble_gap_event *, void *);
extern struct ble_hs_cfg {
	void (*sync_cb)(void), (*reset_cb)(int), *store_status_cb;
	int sm_bonding, sm_sc;
} ble_hs_cfg;

#define ble_store_util_status_rr NULL
#define nimble_port_init() vendor("nimble_port_init", "")
#define nimble_port_run()
#define nimble_port_freertos_init(task) ((void)(task), vendor("nimble_port_freertos_init", ""))
#define nimble_port_freertos_deinit()
#define ble_svc_gap_init() vendor("ble_svc_gap_init", "")
#define ble_svc_gap_device_name_set(name) vendor("ble_svc_gap_device_name_set", "s", name)
#define ble_gatts_count_cfg(services) vendor("ble_gatts_count_cfg", "")
#define ble_hs_synced() vendor("ble_hs_synced", "")
#define ble_hs_id_infer_auto(privacy, type) (*(type) = 0, vendor("ble_hs_id_infer_auto", ""))
#define ble_att_set_preferred_mtu(mtu) vendor("ble_att_set_preferred_mtu", "i", mtu)
#define ble_att_mtu(connection) vendor("ble_att_mtu", "i", connection)
#define ble_gap_adv_active() vendor("ble_gap_adv_active", "")
#define ble_gap_adv_stop() vendor("ble_gap_adv_stop", "")
#define ble_gap_adv_set_data(data, size) vendor("ble_gap_adv_set_data", "b", data, size)
#define ble_gap_adv_rsp_set_data(data, size) vendor("ble_gap_adv_rsp_set_data", "b", data, size)
#define ble_gap_terminate(connection, reason) vendor("ble_gap_terminate", "i", connection)
#define ble_gap_update_params(connection, to) \
	vendor("ble_gap_update_params", "iiiii", connection, (to)->itvl_min, (to)->itvl_max, (to)->latency, (to)->supervision_timeout)
#define ble_gap_set_data_len(connection, size, time) vendor("ble_gap_set_data_len", "iii", connection, size, time)
#define ble_gattc_exchange_mtu(connection, callback, argument) vendor("ble_gattc_exchange_mtu", "i", connection)
int ble_gatts_add_svcs(const struct ble_gatt_svc_def *);
int ble_gap_adv_start(uint8_t, const void *, int32_t, const struct ble_gap_adv_params *, ble_gap_event_fn *, void *);
int ble_gap_conn_find(uint16_t, struct ble_gap_conn_desc *);
int ble_gatts_notify_custom(uint16_t, uint16_t, struct os_mbuf *);
int ble_gatts_indicate_custom(uint16_t, uint16_t, struct os_mbuf *);
