/* Takes the SoftDevice's calls apart for softdevice.js. That gives a status, and above its 16 bits any handle. */
#include <string.h>

#include "ble.h"
#include "nrf_soc.h"

#include "vendor.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

static int is_open(ble_gap_conn_sec_mode_t mode)
{
	return mode.sm == 1 && mode.lv == 1;
}

uint32_t sd_rand_application_vector_get(uint8_t *bytes, uint8_t size)
{
	const uint32_t result = size == 1 ? vendor("takeFromPool", "") : NRF_ERROR_INVALID_STATE;
	if (!(result & 0xffff))
		*bytes = (uint8_t)(result >> 16);
	return result & 0xffff;
}

uint32_t sd_ble_cfg_set(uint32_t id, const ble_cfg_t *configuration, uint32_t ram_start)
{
	return id == BLE_COMMON_CFG_VS_UUID ? vendor("setUuidRoom", "i", configuration->common_cfg.vs_uuid_cfg.vs_uuid_count) : 0;
}

uint32_t sd_ble_uuid_vs_add(const ble_uuid128_t *base, uint8_t *type)
{
	const uint32_t result = vendor("addBase", "b", base, 16);
	if (!(result & 0xffff))
		*type = (uint8_t)(result >> 16);
	return result & 0xffff;
}

uint32_t sd_ble_gatts_service_add(uint8_t kind, const ble_uuid_t *uuid, uint16_t *handle)
{
	const uint32_t result = vendor("addService", "ii", uuid->type, uuid->uuid);
	*handle = (uint16_t)(result >> 16);
	return result & 0xffff;
}

uint32_t sd_ble_gatts_characteristic_add(uint16_t service, const ble_gatts_char_md_t *declaration, const ble_gatts_attr_t *value,
                                         ble_gatts_char_handles_t *handles)
{
	const ble_gatts_attr_md_t *access = value->p_attr_md, *cccd = declaration->p_cccd_md;
	/* Those of its properties that its permissions let a central use, as the bits of its declaration. */
	int properties = is_open(access->write_perm) ? declaration->char_props.write_wo_resp << 2 | declaration->char_props.write << 3 : 0;
	if (cccd && is_open(cccd->read_perm) && is_open(cccd->write_perm))
		properties |= declaration->char_props.notify << 4 | declaration->char_props.indicate << 5;
	const uint32_t result = vendor("addCharacteristic", "iiiiii", service, value->p_uuid->type, value->p_uuid->uuid, properties,
	                               access->wr_auth, access->vlen ? value->max_len : 0);
	handles->value_handle = (uint16_t)(result >> 16);
	handles->cccd_handle = properties >> 4 && !(result & 0xffff) ? handles->value_handle + 1 : 0;
	return result & 0xffff;
}

uint32_t sd_ble_gap_device_name_set(const ble_gap_conn_sec_mode_t *writing, const uint8_t *name, uint16_t size)
{
	return vendor("setName", "bi", name, size, is_open(*writing));
}

uint32_t sd_ble_gap_adv_set_configure(uint8_t *handle, const ble_gap_adv_data_t *data, const ble_gap_adv_params_t *parameters)
{
	const uint32_t result = vendor("configureAdvertising", "ibbii", *handle, data->adv_data.p_data, data->adv_data.len,
	                               data->scan_rsp_data.p_data, data->scan_rsp_data.len, parameters->properties.type, parameters->interval);
	if (!(result & 0xffff))
		*handle = (uint8_t)(result >> 16);
	return result & 0xffff;
}

uint32_t sd_ble_gap_adv_start(uint8_t handle, uint8_t tag)
{
	return vendor("startAdvertising", "ii", handle, tag);
}

uint32_t sd_ble_gap_adv_stop(uint8_t handle)
{
	return vendor("stopAdvertising", "i", handle);
}

uint32_t sd_ble_gap_disconnect(uint16_t connection, uint8_t reason)
{
	return vendor("disconnect", "ii", connection, reason);
}

uint32_t sd_ble_gap_conn_param_update(uint16_t connection, const ble_gap_conn_params_t *wanted)
{
	return vendor("askInterval", "iiiii", connection, wanted->min_conn_interval, wanted->max_conn_interval, wanted->slave_latency,
	              wanted->conn_sup_timeout);
}

uint32_t sd_ble_gatts_hvx(uint16_t connection, const ble_gatts_hvx_params_t *value)
{
	return vendor("hvx", "iiib", connection, value->handle, value->type, value->p_data, *value->p_len);
}

uint32_t sd_ble_gatts_rw_authorize_reply(uint16_t connection, const ble_gatts_rw_authorize_reply_params_t *reply)
{
	return vendor("authorize", "iiii", connection, reply->type, reply->params.write.gatt_status, reply->params.write.update);
}

uint32_t sd_ble_gatts_exchange_mtu_reply(uint16_t connection, uint16_t mtu)
{
	return vendor("answer", "iii", connection, BLE_GATTS_EVT_EXCHANGE_MTU_REQUEST, mtu);
}

uint32_t sd_ble_gattc_exchange_mtu_request(uint16_t connection, uint16_t mtu)
{
	return vendor("askMtu", "ii", connection, mtu);
}

uint32_t sd_ble_gatts_sys_attr_set(uint16_t connection, const uint8_t *data, uint16_t size, uint32_t flags)
{
	return vendor("answer", "ii", connection, BLE_GATTS_EVT_SYS_ATTR_MISSING);
}

uint32_t sd_ble_user_mem_reply(uint16_t connection, const ble_user_mem_block_t *block)
{
	return vendor("answer", "ii", connection, BLE_EVT_USER_MEM_REQUEST);
}

uint32_t sd_ble_gap_phy_update(uint16_t connection, const ble_gap_phys_t *phys)
{
	return vendor("answer", "ii", connection, BLE_GAP_EVT_PHY_UPDATE_REQUEST);
}

uint32_t sd_ble_gap_data_length_update(uint16_t connection, const ble_gap_data_length_params_t *wanted, ble_gap_data_length_limitation_t *limit)
{
	return vendor("updateDataLength", "i", connection);
}

uint32_t sd_ble_gap_sec_params_reply(uint16_t connection, uint8_t status, const ble_gap_sec_params_t *ours, const ble_gap_sec_keyset_t *keys)
{
	return vendor("answer", "iii", connection, BLE_GAP_EVT_SEC_PARAMS_REQUEST, status);
}

uint32_t sd_ble_gap_sec_info_reply(uint16_t connection, const ble_gap_enc_info_t *key, const ble_gap_irk_t *identity, const ble_gap_sign_info_t *signing)
{
	return vendor("answer", "ii", connection, BLE_GAP_EVT_SEC_INFO_REQUEST);
}

/* `packed` is an event as softdevice.js packs it: five 16-bit numbers, then the bytes written. */
void model_unpack_event(ble_evt_t *event, const void *packed)
{
	struct {
		uint16_t id, connection, detail, handle, size;
	} head;
	memcpy(&head, packed, sizeof(head));
	memset(event, 0, sizeof(*event));
	event->header.evt_id = head.id;
	event->evt.gap_evt.conn_handle = head.connection;
	ble_gatts_evt_t *gatts = &event->evt.gatts_evt;
	if (head.id == BLE_GAP_EVT_CONNECTED) {
		event->evt.gap_evt.params.connected.role = (uint8_t)head.detail;
		event->evt.gap_evt.params.connected.conn_params = (ble_gap_conn_params_t){head.handle, head.handle, 0, 500};
	}
	if (head.id == BLE_GATTS_EVT_HVN_TX_COMPLETE)
		gatts->params.hvn_tx_complete.count = (uint8_t)head.detail;
	if (head.id == BLE_GATTS_EVT_EXCHANGE_MTU_REQUEST)
		gatts->params.exchange_mtu_request.client_rx_mtu = head.detail;
	if (head.id == BLE_GATTC_EVT_EXCHANGE_MTU_RSP) {
		event->evt.gattc_evt.gatt_status = head.handle;
		event->evt.gattc_evt.params.exchange_mtu_rsp.server_rx_mtu = head.detail;
	}
	if (head.id == BLE_GATTS_EVT_HVC)
		gatts->params.hvc.handle = head.handle;
	if (head.id == BLE_GATTS_EVT_RW_AUTHORIZE_REQUEST)
		gatts->params.authorize_request.type = BLE_GATTS_AUTHORIZE_TYPE_WRITE;
	else if (head.id != BLE_GATTS_EVT_WRITE)
		return;
	ble_gatts_evt_write_t *write = head.id == BLE_GATTS_EVT_WRITE ? &gatts->params.write : &gatts->params.authorize_request.request.write;
	write->op = (uint8_t)head.detail;
	write->handle = head.handle;
	write->len = head.size;
	memcpy(write->data, (const uint8_t *)packed + sizeof(head), head.size);
}
