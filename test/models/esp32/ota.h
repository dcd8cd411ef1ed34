/* What the firmware slots use of ESP-IDF, and a build's settings. app-update.js has the rules. */
#pragma once

#define CONFIG_IDF_TARGET "esp32c6"
#ifndef CONFIG_BOOTLOADER_APP_ROLLBACK_ENABLE
#define CONFIG_BOOTLOADER_APP_ROLLBACK_ENABLE 1
#endif
#define MODDEF_XS_PAKE_FIRMWARE_VERSION (7)

enum { ESP_FAIL = -1, ESP_ERR_NOT_SUPPORTED = 0x106 };
#define BIT(n) (1 << (n))
#define ESP_SYSTEM_INIT_FN(name, stage, cores, priority) esp_err_t system_init(void)
#define esp_restart() vendor("esp_restart", "")
#define esp_system_abort(details) vendor("esp_system_abort", "s", details)

typedef void *esp_timer_handle_t;
typedef struct {
	void (*callback)(void *);
	const char *name;
} esp_timer_create_args_t;
esp_err_t esp_timer_create(const esp_timer_create_args_t *, esp_timer_handle_t *);
#define esp_timer_start_periodic(timer, period) vendor("esp_timer_start_periodic", "ii", (timer) != NULL, period)
#define esp_timer_stop(timer) vendor("esp_timer_stop", "")

enum { ESP_PARTITION_TYPE_DATA = 1, ESP_PARTITION_SUBTYPE_DATA_OTA = 0, ESP_PARTITION_SUBTYPE_APP_FACTORY = 0 };
typedef struct {
	int subtype;
	uint32_t size;
} esp_partition_t;
const esp_partition_t *esp_partition_find_first(int type, int subtype, const char *label);
esp_err_t esp_partition_read(const esp_partition_t *, size_t offset, void *bytes, size_t size);

#define OTA_WITH_SEQUENTIAL_WRITES 0xfffffffe
typedef uint32_t esp_ota_handle_t;
typedef enum {
	ESP_OTA_IMG_NEW,
	ESP_OTA_IMG_PENDING_VERIFY,
	ESP_OTA_IMG_VALID,
	ESP_OTA_IMG_INVALID,
	ESP_OTA_IMG_ABORTED,
} esp_ota_img_states_t;
const esp_partition_t *esp_ota_get_running_partition(void);
const esp_partition_t *esp_ota_get_boot_partition(void);
const esp_partition_t *esp_ota_get_next_update_partition(const esp_partition_t *);
esp_err_t esp_ota_get_state_partition(const esp_partition_t *, esp_ota_img_states_t *);
esp_err_t esp_ota_begin(const esp_partition_t *, size_t, esp_ota_handle_t *);
esp_err_t esp_ota_resume(const esp_partition_t *, size_t, size_t, esp_ota_handle_t *);
esp_err_t esp_ota_write(esp_ota_handle_t, const void *, size_t);
esp_err_t esp_ota_end(esp_ota_handle_t);
esp_err_t esp_ota_abort(esp_ota_handle_t);
esp_err_t esp_ota_set_boot_partition(const esp_partition_t *);
#define esp_ota_mark_app_valid_cancel_rollback() vendor("esp_ota_mark_app_valid_cancel_rollback", "")
#define esp_ota_invalidate_inactive_ota_data_slot() vendor("esp_ota_invalidate_inactive_ota_data_slot", "")
