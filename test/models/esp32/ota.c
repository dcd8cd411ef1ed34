/* The calls of ota.h that take or give pointers. To the model a partition is its slot's number, and none is -1. */
#include <string.h>

#include "idf.h"
#include "xsp_binding.h"

#pragma GCC diagnostic ignored "-Wunused-parameter"

#define OTA_0 0x10
#define SLOT(partition) ((partition)->subtype - OTA_0)

esp_err_t system_init(void);

static esp_partition_t partitions[2] = {{OTA_0, 0}, {OTA_0 + 1, 0}};
static void (*timer_callback)(void *);
static void *read_into;

static const esp_partition_t *partition_by(const char *call)
{
	const int slot = vendor(call, "");
	if (slot < 0)
		return NULL;
	partitions[slot].size = (uint32_t)vendor("slotSize", "");
	return &partitions[slot];
}

/* The value that a call gives through a pointer, which stays as it is after a failure. */
static esp_err_t giving(uint32_t *value, esp_err_t code)
{
	if (!code)
		*value = (uint32_t)vendor("given", "");
	return code;
}

void systemInit(xsMachine *the)
{
	xsmcSetInteger(xsResult, system_init());
}

esp_err_t esp_timer_create(const esp_timer_create_args_t *settings, esp_timer_handle_t *timer)
{
	const esp_err_t code = vendor("esp_timer_create", "");
	if (!code) {
		timer_callback = settings->callback;
		*timer = &timer_callback;
	}
	return code;
}

void timerTick(xsMachine *the)
{
	timer_callback(NULL);
}

const esp_partition_t *esp_partition_find_first(int type, int subtype, const char *label)
{
	return vendor("hasOtaData", "") ? partitions : NULL;
}

esp_err_t esp_partition_read(const esp_partition_t *partition, size_t offset, void *bytes, size_t size)
{
	read_into = bytes;
	return vendor("esp_partition_read", "iii", SLOT(partition), (int)offset, (int)size);
}

void fillRead(xsMachine *the)
{
	memcpy(read_into, XSP_IN(0).data, XSP_IN(0).size);
}

const esp_partition_t *esp_ota_get_running_partition(void)
{
	return partition_by(__func__);
}

const esp_partition_t *esp_ota_get_boot_partition(void)
{
	return partition_by(__func__);
}

const esp_partition_t *esp_ota_get_next_update_partition(const esp_partition_t *from)
{
	return partition_by(__func__);
}

esp_err_t esp_ota_get_state_partition(const esp_partition_t *partition, esp_ota_img_states_t *state)
{
	return giving(state, vendor(__func__, "i", SLOT(partition)));
}

esp_err_t esp_ota_begin(const esp_partition_t *partition, size_t size, esp_ota_handle_t *handle)
{
	return giving(handle, vendor(__func__, "ii", SLOT(partition), size == OTA_WITH_SEQUENTIAL_WRITES));
}

esp_err_t esp_ota_resume(const esp_partition_t *partition, size_t size, size_t offset, esp_ota_handle_t *handle)
{
	return giving(handle, vendor(__func__, "iii", SLOT(partition), size == OTA_WITH_SEQUENTIAL_WRITES, (int)offset));
}

esp_err_t esp_ota_write(esp_ota_handle_t handle, const void *bytes, size_t size)
{
	return vendor(__func__, "ib", handle, bytes, (unsigned)size);
}

esp_err_t esp_ota_end(esp_ota_handle_t handle)
{
	return vendor(__func__, "i", handle);
}

esp_err_t esp_ota_abort(esp_ota_handle_t handle)
{
	return vendor(__func__, "i", handle);
}

esp_err_t esp_ota_set_boot_partition(const esp_partition_t *partition)
{
	return vendor(__func__, "i", SLOT(partition));
}

xsp_output xsp_output_at(xsMachine *the, int index)
{
	const xsp_input buffer = xsp_input_at(the, index);
	return (xsp_output){(uint8_t *)buffer.data, buffer.size};
}
