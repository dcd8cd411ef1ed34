/* components/esp_system/include/esp_private/startup_internal.h: the functions are gathered in a section. */
#define BIT(n) (1 << (n))
#define ESP_OK 0

enum { ESP_SYSTEM_INIT_STAGE_CORE, ESP_SYSTEM_INIT_STAGE_SECONDARY };

typedef struct {
	int (*run)(void);
	short cores, stage;
	int priority;
} esp_system_init_fn_t;

#define ESP_SYSTEM_INIT_FN(name, stage, cores, priority)                                                 \
	static int name(void);                                                                               \
	__attribute__((used, section("esp_system_init_fn"))) static esp_system_init_fn_t name##_entry = {    \
		name, cores, ESP_SYSTEM_INIT_STAGE_##stage, priority};                                           \
	static int name(void)
