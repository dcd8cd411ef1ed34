/* These headers declare what our back ends call of ESP-IDF and the nRF5 SDK. vendors.c models it. */
#define CONFIG_IDF_TARGET_ESP32H2 1
