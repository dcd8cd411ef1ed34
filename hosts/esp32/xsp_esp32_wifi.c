/* For wifi.ts. Moddable's station drops the reason for a disconnect, and is silent when its address changes or lapses. */
#include "xsmc.h"
#include "xsHost.h"

#include "esp_event.h"
#include "esp_netif.h"
#include "esp_wifi.h"

typedef struct {
	xsMachine *the;
	xsSlot callback;
} watcher;

static void deliver(void *machine, void *refcon, uint8_t *reason, uint16_t size)
{
	(void)size;
	const watcher *to = refcon;
	xsBeginHost((xsMachine *)machine);
	xsmcSetInteger(xsResult, *reason);
	xsCallFunction1(to->callback, xsGlobal, xsResult);
	xsEndHost(machine);
}

/* On the event task, after the station's own handlers, so its state is up to date by the time of the callback. */
static void on_event(void *refcon, esp_event_base_t base, int32_t id, void *data)
{
	(void)id;
	watcher *to = refcon;
	uint8_t reason = base == WIFI_EVENT ? ((wifi_event_sta_disconnected_t *)data)->reason : 0;
	modMessagePostToMachine(to->the, &reason, sizeof(reason), deliver, to);
}

/* Once the station exists. Calls back for good: with the reason for a disconnect, or with 0 for a change of address. */
void xsp_xs_esp_wifi_watch(xsMachine *the)
{
	watcher *to = c_malloc(sizeof(*to));
	if (!to)
		xsUnknownError("no memory");
	to->the = the;
	to->callback = xsArg(0);
	xsRemember(to->callback);
	if (esp_event_handler_instance_register(WIFI_EVENT, WIFI_EVENT_STA_DISCONNECTED, on_event, to, NULL) ||
	    esp_event_handler_instance_register(IP_EVENT, ESP_EVENT_ANY_ID, on_event, to, NULL))
		xsUnknownError("cannot watch Wi-Fi events");
}
