/*
 * Only BTP's window holds back a central that writes without response, and ESP-IDF drops a packet that finds no buffer
 * for 30 ms. So NimBLE's task copies each such write and goes on, however busy the machine is.
 */
#include "xsmc.h"
#include "xsHost.h"

#include "freertos/FreeRTOS.h"
#include "freertos/task.h"
#include "host/ble_hs.h"

#include "xsp_esp32_queue.h"

/* BTP's fast window, and its longest fragment. */
#define MAX_QUEUED 16
#define MAX_FRAGMENT_SIZE 244

#define LOAD(variable) __atomic_load_n(&(variable), __ATOMIC_SEQ_CST)
#define STORE(variable, value) __atomic_store_n(&(variable), value, __ATOMIC_SEQ_CST)

/* Only NimBLE's task changes `added`, and only the machine `taken`. */
static struct {
	xsp_esp_fragment *fragments[MAX_QUEUED];
	uint32_t added, taken, is_announced;
} queue;

static void deliver_all(void *machine, void *deliver, uint8_t *message, uint16_t size)
{
	(void)message, (void)size;
	STORE(queue.is_announced, 0);
	for (const uint32_t added = LOAD(queue.added); queue.taken != added;) {
		xsp_esp_fragment *next = queue.fragments[queue.taken % MAX_QUEUED];
		STORE(queue.taken, queue.taken + 1);
		((xsp_esp_deliver *)deliver)(machine, next);
		c_free(next);
	}
}

/* One message stands for them all, since the machine waits for ever if its queue is full when a promise settles. */
static int announce(xsMachine *machine, xsp_esp_deliver *deliver)
{
	if (LOAD(queue.is_announced))
		return 1;
	STORE(queue.is_announced, 1);
	if (!modMessagePostToMachine(machine, NULL, 0, deliver_all, (void *)deliver))
		return 1;
	STORE(queue.is_announced, 0);
	return 0;
}

static int add(uint16_t connection, uint16_t attribute, const struct os_mbuf *packet)
{
	const uint16_t size = OS_MBUF_PKTLEN(packet);
	xsp_esp_fragment *copy = queue.added - LOAD(queue.taken) < MAX_QUEUED ? c_calloc(1, sizeof(*copy) + size) : NULL;
	if (!copy || os_mbuf_copydata(packet, 0, size, copy->bytes)) {
		c_free(copy);
		return 0;
	}
	copy->connection = connection;
	copy->attribute = attribute;
	copy->size = size;
	queue.fragments[queue.added % MAX_QUEUED] = copy;
	STORE(queue.added, queue.added + 1);
	return 1;
}

/* Without room or RAM it waits. If it has to give up, BTP finds the gap and ends the connection. */
int xsp_esp_queue_fragment(xsMachine *machine, xsp_esp_deliver *deliver, uint16_t connection, uint16_t attribute,
                           const struct os_mbuf *packet)
{
	if (OS_MBUF_PKTLEN(packet) > MAX_FRAGMENT_SIZE)
		return BLE_ATT_ERR_INVALID_ATTR_VALUE_LEN;
	int is_added = 0;
	for (TickType_t left = pdMS_TO_TICKS(XSP_ESP_ACCESS_LIMIT); left; left--) {
		is_added = is_added || add(connection, attribute, packet);
		if (announce(machine, deliver) && is_added)
			return 0;
		vTaskDelay(1);
	}
	return BLE_ATT_ERR_INSUFFICIENT_RES;
}
