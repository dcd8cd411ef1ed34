/*
 * For wifi-station.ts. Moddable's station aborts if the driver cannot start, drops the reason for a disconnect, and is
 * silent when its address changes or lapses.
 */
#include "xsmc.h"
#include "xsHost.h"

#include "esp_event.h"
#include "esp_netif.h"
#include "esp_system.h"
#include "esp_wifi.h"

static struct {
	xsMachine *machine;
	xsSlot listener;
	/* A step that fails is tried again by the next call. */
	uint8_t owns_driver, has_driver, has_started, hears_disconnects, hears_addresses;
} wifi;

static void deliver(void *machine, void *refcon, uint8_t *reason, uint16_t size)
{
	(void)refcon, (void)size;
	xsBeginHost((xsMachine *)machine);
	xsmcSetInteger(xsResult, *reason);
	xsCallFunction1(xsAccess(wifi.listener), xsUndefined, xsResult);
	xsEndHost(machine);
}

/* On the event task. The station may hear of the same event before or after, and then calls back too. */
static void on_event(void *refcon, esp_event_base_t base, int32_t id, void *data)
{
	(void)refcon, (void)id;
	uint8_t reason = base == WIFI_EVENT && data ? ((wifi_event_sta_disconnected_t *)data)->reason : 0;
	modMessagePostToMachine(wifi.machine, &reason, sizeof(reason), deliver, NULL);
}

static int succeeded(xsMachine *the, const char *call, esp_err_t code)
{
	if (code)
		xsCallFunction3(xsArg(1), xsUndefined, xsStringX(call), xsInteger(code),
		                xsInteger((xsIntegerValue)esp_get_free_internal_heap_size()));
	return !code;
}
#define SUCCEEDS(call, ...) succeeded(the, #call, call(__VA_ARGS__))

/* With the settings that the station would use. It takes over a driver that it finds running, and so does this. */
static int start_driver(xsMachine *the)
{
	wifi_mode_t mode;
	if (!wifi.owns_driver && esp_wifi_get_mode(&mode) == ESP_OK)
		return 1;
	wifi.owns_driver = 1;
	if (!succeeded(the, "esp_netif_init", esp_netif_init()))
		return 0;
	const esp_err_t loop = esp_event_loop_create_default();
	if (loop != ESP_ERR_INVALID_STATE && !succeeded(the, "esp_event_loop_create_default", loop))
		return 0;
	if (!esp_netif_get_handle_from_ifkey("WIFI_STA_DEF"))
		esp_netif_create_default_wifi_sta();
	wifi_init_config_t settings = WIFI_INIT_CONFIG_DEFAULT();
	settings.nvs_enable = 0;
	if (!wifi.has_driver)
		wifi.has_driver = SUCCEEDS(esp_wifi_init, &settings);
	return wifi.has_driver && SUCCEEDS(esp_wifi_set_storage, WIFI_STORAGE_RAM) &&
	       SUCCEEDS(esp_wifi_set_mode, WIFI_MODE_STA) && succeeded(the, "esp_wifi_start", esp_wifi_start());
}

static int start(xsMachine *the)
{
	if (!wifi.has_started)
		wifi.has_started = start_driver(the);
	if (wifi.has_started && !wifi.hears_disconnects)
		wifi.hears_disconnects =
			SUCCEEDS(esp_event_handler_instance_register, WIFI_EVENT, WIFI_EVENT_STA_DISCONNECTED, on_event, NULL, NULL);
	if (wifi.hears_disconnects && !wifi.hears_addresses)
		wifi.hears_addresses = SUCCEEDS(esp_event_handler_instance_register, IP_EVENT, ESP_EVENT_ANY_ID, on_event, NULL, NULL);
	return wifi.hears_addresses;
}

/*
 * Takes a listener, which replaces the one before, and a function for failures. Returns whether a station can be made.
 * The listener gets the reason for a disconnect, or 0 for a change of address.
 */
void xsp_xs_esp_wifi_start(xsMachine *the)
{
	if (wifi.machine)
		xsForget(wifi.listener);
	wifi.listener = xsArg(0);
	xsRemember(wifi.listener);
	wifi.machine = the;
	const int is_ready = start(the);
	xsmcSetBoolean(xsResult, is_ready);
}
