/* Carries the fast characteristic's writes from NimBLE's task to the machine. Include xsmc.h and ble_hs.h first. */
#pragma once

/* How long a read or a write waits for a busy machine, in milliseconds. A central gives up after 30 seconds. */
#define XSP_ESP_ACCESS_LIMIT 25000

typedef struct {
	uint16_t connection, attribute, size;
	uint8_t bytes[];
} xsp_esp_fragment;

/* Runs on the machine's task, for each fragment in order. */
typedef void xsp_esp_deliver(xsMachine *machine, xsp_esp_fragment *fragment);

/* Only for NimBLE's task, and always with the same `deliver`. Gives ATT's status. */
int xsp_esp_queue_fragment(xsMachine *machine, xsp_esp_deliver *deliver, uint16_t connection, uint16_t attribute,
                           const struct os_mbuf *packet);
