// What the manifests add on an ESP32.
import { type Part, SDK } from "./manifest-part.js";

const MBEDTLS = "$(IDF_PATH)/components/mbedtls";
const DNS_SD = `${SDK}/io/dnssd/manifest.json`;

export const host: Part = {
  entries: ["hosts/esp32/host", "hosts/moddable/button"],
  c: [
    ...["xsp_stage", "xsp_psa", "xsp_esp_ecc", "xsp_esp_random"].map((name) => `native/accelerators/${name}`),
    ...["psa", "esp"].map((name) => `native/binding/accelerators/xsp_binding_${name}`),
    // A folder with a slash at its end goes on the include path.
    ...["port/include", "mbedtls/tf-psa-crypto/include", "mbedtls/tf-psa-crypto/drivers/builtin/include"].map(
      (path) => `${MBEDTLS}/${path}/`,
    ),
    "$(IDF_PATH)/components/bootloader_support/include/",
  ],
  include: [`${SDK}/io/manifest.json`, `${SDK}/io/flash/manifest.json`],
  more: { dependency: [{ idf: "mbedtls" }, { idf: "bootloader_support" }] },
};

export const ble: Part = {
  entries: ["hosts/esp32/ble"],
  c: ["hosts/esp32/xsp_esp32_ble", "hosts/esp32/xsp_esp32_pace", "hosts/esp32/xsp_esp32_queue"],
  // We call none of Moddable's server. Its manifest turns NimBLE on, and an app may count on its module.
  include: [`${SDK}/io/ble/server/manifest.json`],
  // Moddable then leaves NimBLE its GATT client, without which a peripheral cannot start the MTU exchange.
  more: { defines: { ble: { client: true } } },
};

export const wifi: Part = {
  entries: ["hosts/esp32/wifi"],
  c: ["hosts/esp32/xsp_esp32_wifi"],
  include: [`${SDK}/io/wifi/manifest.json`],
};

export const boardWifi: Part = { include: [DNS_SD] };

/** mcconfig takes a variable for a path only if it starts with "./". */
const UPDATE_PARTITIONS = "./../hosts/esp32/update/partitions.csv";

export const manifests: Record<string, Part> = {
  // Beside the board manifest, or any other.
  update: {
    base: "core",
    platforms: {
      esp32: {
        entries: ["modules/update", "hosts/esp32/slots"],
        c: ["hosts/esp32/xsp_esp32_slots", "$(IDF_PATH)/components/app_update/include/"],
        include: ["./native-ecdsa.json"],
        more: {
          dependency: ["app_update", "esp_partition", "esp_timer"].map((idf) => ({ idf })),
          // An app's own PARTITIONS_FILE counts for more than this one. An SDKCONFIGPATH here would silently replace the
          // target's, so the app names ours, and the slots' C stops a build that lacks its settings.
          build: { PARTITIONS_FILE_FOR_TARGET: UPDATE_PARTITIONS },
        },
      },
      nrf52: {
        more: { error: "xs-pake: the nRF52840 has no room for a second firmware: leave out the update manifest" },
      },
      "...": {
        more: { error: "xs-pake: the update manifest is for the ESP32 family. xs-pake device --trust simulates one" },
      },
    },
  },
  // In place of the board manifest.
  espressif: {
    include: ["./owners.json"],
    platforms: {
      esp32: {
        board: "hosts/esp32/board-espressif",
        include: [
          "./ble.json",
          "./wifi.json",
          "./udp.json",
          "./native-srp.json",
          "./native-sha512.json",
          "./chips/$(ESP32_SUBCLASS)/espressif.json",
          DNS_SD,
        ],
      },
      "...": { more: { error: "xs-pake: the espressif manifest is for an ESP32 with Bluetooth and Wi-Fi" } },
    },
  },
};
