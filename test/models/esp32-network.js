// Moddable's Wi-Fi station, UDP socket and DNS-SD responder for the ESP32. Paths are the Moddable SDK's, unless marked IDF.
// "station" is modules/io/wifi/esp32/wifi-esp32.c, and "guide" is IDF's docs/en/api-guides/wifi-driver/station-scenarios.rst.
import packets from "dns-packet";
import { Crash } from "./esp32/chip.js";

const GROUP = "224.0.0.251";
const SCAN_TIME = 2000;
const LEASE_TIME = 500;

/** XS's strings hold whatever bytes C gave them. Here a byte that is not UTF-8 is a lone surrogate. */
function stringOf(ssid) {
  return typeof ssid === "string" ? ssid : String.fromCharCode(...ssid.map((byte) => 0xdc00 + byte));
}

/** xs/sources/xsDataView.c */
ArrayBuffer.fromString = (text) =>
  Uint8Array.from(text.isWellFormed() ? Buffer.from(text) : [...text].map((each) => each.charCodeAt(0))).buffer;

/** guide, "Wi-Fi Reason Code". IDF's esp_wifi_types_generic.h: a password makes WPA2 the weakest that is taken. */
function reasonAgainst(network, password) {
  if (!network) return 201;
  const { security = network.password ? "wpa2_psk" : "none" } = network;
  if (network.refusals?.length) return network.refusals.shift();
  if (!security.endsWith("psk")) return security === "none" && !password ? 0 : 210;
  if (!password) return 210;
  if (security === "wpa_psk") return 211;
  return password === network.password ? 0 : security === "wpa3_psk" ? 202 : 204;
}

export class Esp32Network {
  /** The lease that the next network gives. */
  lease = "192.0.2.5";
  connects = 0;
  /** How long a socket's news of a packet waits in the machine's queue, while timers run. */
  newsDelay = 0;
  /** Each datagram that the device sends: { bytes, address, port }. */
  onSend = () => {};
  #chip;
  #faults;
  #clock;
  /** The calls of the driver's start that have succeeded. */
  #started = new Set();
  #address;
  #hadAddress = false;
  #state = 200;
  /** The attempt or association that the radio is busy with. */
  #current;
  #isScanning = false;
  /** The station's own note of a scan, which only the event of its end clears. */
  #scanner;
  #onChanged;
  #releasedWatcher;
  #sockets = new Map();

  /** A network has `ssid`, and may have `password`, `security`, `hidden`, `noDhcp`, and `refusals` for its first tries. */
  constructor(chip, networks = []) {
    this.#chip = chip;
    this.#faults = chip.faults;
    this.#clock = chip.clock;
    chip.models.push(this);
    this.networks = networks;
    this.vendor = {
      "embedded:network/interface/wifi": { default: this.#stationClass() },
      "embedded:io/socket/udp": { default: this.#socketClass() },
      "embedded:network/dnssd": { default: this.#responderClass() },
    };
    /** hosts/esp32/xsp_esp32_wifi.c as of 742201f. */
    this.natives = { xsp_xs_esp_wifi_watch: (callback) => (this.#releasedWatcher = callback) };
  }

  // IDF's esp_wifi.h, and esp_wifi/src/wifi_init.c: the driver is initialised once, and has no mode before that.
  esp_wifi_get_mode = () => (this.#started.has("esp_wifi_init") ? 0 : 0x3001);
  esp_wifi_init = () => (this.#started.has("esp_wifi_init") ? 0x103 : this.#step("esp_wifi_init"));
  esp_wifi_set_storage = () => this.#step("esp_wifi_set_storage");
  esp_wifi_set_mode = () => this.#step("esp_wifi_set_mode");
  esp_wifi_start = () => this.#step("esp_wifi_start");
  esp_netif_init = () => this.#step("esp_netif_init");
  esp_event_handler_instance_register = () => this.#step("esp_event_handler_instance_register");
  // IDF's esp_event/default_event_loop.c
  esp_event_loop_create_default = () =>
    this.#started.has("esp_event_loop_create_default") ? 0x103 : this.#step("esp_event_loop_create_default");
  esp_netif_get_handle_from_ifkey = () => this.#started.has("interface");

  /** IDF's esp_wifi/src/wifi_default.c asserts that the interface was made, and its key must be new. */
  esp_netif_create_default_wifi_sta() {
    if (this.#started.has("interface")) throw new Crash("the station's interface was made twice");
    this.#started.add("interface");
  }

  #step(call) {
    const code = this.#faults.codeFor(call);
    if (!code) this.#started.add(call);
    return code;
  }

  /** The access point goes away. */
  drop(reason = 200) {
    this.#current = this.#address = undefined;
    this.#raise(200, reason);
  }

  /** station, wifiConnectDeliver and doIPEvent: neither a new lease nor a lapsed one calls onChanged. */
  renew(address) {
    this.#address = address;
    this.#raise(undefined, 0);
  }

  /** In the random mode: an event that nothing has caused. */
  surprise() {
    if (this.#faults.pick([true, false])) this.#raise(200, this.#faults.pick([2, 8, 15, 201, 210]));
    else this.#raise(undefined, 0);
  }

  /** The station and our C hear of one event apart. `reason` is that of a disconnect, or 0 for an event of IP. */
  #raise(state, reason) {
    if (state) this.#faults.raise(() => this.#change(state));
    if (reason === undefined) return;
    this.#releasedWatcher?.(reason);
    this.#faults.raise(() => this.#chip.onVendorTask(() => this.#chip.addon.wifiEvent(reason)));
  }

  deliver(bytes, port, from = { address: "192.0.2.1", port }, to = this.#address) {
    const socket = this.#sockets.get(port);
    if (this.#address && (to === this.#address || socket?.groups.has(to))) socket?.receive(bytes, from);
  }

  #change(state) {
    const before = this.#state;
    this.#state = state;
    if (state !== before) this.#onChanged?.("connection");
  }

  #connect({ SSID, password }) {
    if (this.#state === 300) throw new Error("already connecting");
    this.#faults.mayThrow("WiFi.connect", "connect failed");
    // guide, "Scan When Wi-Fi Is Connecting": a scan is aborted.
    this.#isScanning = false;
    this.#state = 300;
    this.connects++;
    const attempt = (this.#current = {});
    const later = (time, step) => this.#clock.set(() => this.#current === attempt && step(), time);
    later(SCAN_TIME, () => {
      const network = this.networks.find(({ ssid }) => ssid === SSID);
      const reason = reasonAgainst(network, password);
      if (reason) return this.drop(reason);
      this.#raise(400);
      if (network.noDhcp) return;
      later(LEASE_TIME, () => {
        this.#address = this.lease;
        this.#hadAddress = true;
        this.#raise(500, 0);
      });
    });
  }

  /** station, xs_wifi419_disconnect: the state changes at once and in silence, and IDF's event follows. */
  #disconnect() {
    if (this.#current) this.#clock.set(() => this.#raise(200, 8), 20);
    this.#current = this.#address = undefined;
    this.#state = 200;
  }

  /** station, xs_wifi419_scan: it does not ask for hidden networks. */
  #scan(scanner) {
    if (this.#scanner) throw new Error("already scanning");
    if (this.#state === 300) throw new Error("scan failed");
    this.#faults.mayThrow("WiFi.scan", "scan failed");
    this.#scanner = scanner;
    this.#isScanning = true;
    this.#clock.set(() => this.#faults.raise(() => this.#endScan()), SCAN_TIME);
  }

  /** station, doWiFiEvent and wifiScanDeliver */
  #endScan() {
    const scanner = this.#scanner;
    if (!scanner || this.#faults.forced.WIFI_EVENT_SCAN_DONE) return;
    this.#scanner = undefined;
    this.networks.forEach(({ ssid, password, security = password ? "wpa2_psk" : "none", hidden, rssi }, i) => {
      if (hidden || !this.#isScanning) return;
      scanner.onFound({
        SSID: stringOf(ssid),
        BSSID: `02:00:00:00:00:a${(i % 16).toString(16)}`,
        RSSI: rssi ?? -50 - i,
        channel: 6,
        security,
      });
    });
    this.#isScanning = false;
    scanner.onComplete();
  }

  #stationClass() {
    const model = this;
    return class {
      // station, xs_wifi419 and initWiFi: it starts a driver that has not been, and aborts if that fails.
      constructor({ onChanged }) {
        if (model.#faults.forced.esp_wifi_init) throw new Crash("ESP_ERROR_CHECK(esp_wifi_init)");
        model.#faults.mayThrow("WiFi", "no memory");
        model.#onChanged = onChanged;
        model.#state = model.#address ? 500 : 200;
      }
      close = () => (model.#scanner = model.#onChanged = undefined);
      get connection() {
        return model.#state;
      }
      // station, xs_wifi419_address_get
      get address() {
        return model.#address ?? (model.#state >= 400 ? "fe80::1" : undefined);
      }
      connect = (options) => model.#connect(options);
      disconnect = () => model.#disconnect();
      scan = (options) => model.#scan(options);
    };
  }

  /** modules/io/socket/lwip/udp.c */
  #socketClass() {
    const model = this;
    return class {
      groups = new Set();
      #waiting = [];
      #isAnnounced = false;
      constructor(options) {
        // modules/io/common/builtinCommon.h, CHECK_NETWORK_SAFE. IDF's esp_netif_lwip.c makes a station the default with its first address.
        if (!model.#hadAddress) throw new Error("no network");
        if (model.#sockets.has(options.port)) throw new Error("bind failed");
        model.#faults.mayThrow("UDP", "no socket");
        model.#sockets.set(options.port, Object.assign(this, options));
      }
      // udpReceive: it notes that it has posted a message, whether or not the queue took it.
      receive(bytes, from) {
        this.#waiting.push(Object.assign(Uint8Array.from(bytes).buffer, from));
        if (this.#isAnnounced) return;
        this.#isAnnounced = true;
        if (model.#faults.codeFor("UDP.onReadable")) return;
        model.#clock.set(() => {
          this.#isAnnounced = false;
          if (this.#isOpen() && this.#waiting.length) this.onReadable(this.#waiting.length);
        }, model.newsDelay);
      }
      read() {
        if (!this.#isOpen()) throw new SyntaxError("invalid host data");
        return this.#waiting.shift();
      }
      write(bytes, address, port) {
        if (!model.#address || !this.#isOpen()) throw new Error("UDP send failed");
        model.#faults.mayThrow("UDP.write", "UDP send failed");
        model.onSend({ bytes: Buffer.from(bytes), address, port });
      }
      add(group) {
        model.#faults.mayThrow("UDP.add", "invalid IP address");
        this.groups.add(group);
      }
      close = () => model.#sockets.delete(this.port);
      #isOpen = () => model.#sockets.get(this.port) === this;
    };
  }

  /** modules/io/dnssd/dnssd.js, for one service. */
  #responderClass() {
    const model = this;
    let socket, service;
    // modules/network/dns/dnsserializer.js: bytes go in as they are, and for-in finds nothing in a Map.
    function stringsOf(txt) {
      const strings = [];
      for (let at = 0; at < txt.byteLength; at += 1 + txt[at])
        strings.push(Buffer.from(txt.subarray(at + 1, at + 1 + txt[at])));
      return strings;
    }
    // reply() and write()
    function send({ serviceType, host, port, txt }, ttl, only) {
      const name = `${host}.${serviceType}.local`;
      const answers = [
        { type: "PTR", name: `${serviceType}.local`, data: name },
        { type: "TXT", name, data: stringsOf(txt) },
        { type: "SRV", name, data: { port, target: `${host}.local` } },
        { type: "A", name: `${host}.local`, data: model.#address },
      ].filter(({ type }) => !only || type === only);
      try {
        socket.write(
          packets.encode({ type: "response", answers: answers.map((each) => ({ ...each, ttl })) }),
          GROUP,
          5353,
        );
      } catch {
        // It returns false.
      }
    }
    // #onPacket: nothing catches what modules/network/dns/moddnsparser.c throws. Of the questions for a service, only
    // PTR is answered: the others are compared with a name that advertise() never sets.
    function onPacket(buffer) {
      let packet;
      try {
        packet = packets.decode(Buffer.from(buffer));
      } catch {
        throw new Crash("the responder was given a malformed packet");
      }
      const isOurs = ({ type, name }) => type === "PTR" && name === `${service?.serviceType}.local`;
      if (packet.type === "query" && packet.questions.some(isOurs)) send(service, 120);
    }
    return class {
      constructor(options) {
        socket = new options.socket.io({
          target: { onPacket },
          port: 5353,
          onReadable(count) {
            do this.target.onPacket(this.read());
            while (--count);
          },
        });
        socket.add(GROUP);
      }
      // add(), update() and remove(). Nothing watches the address.
      advertise(options) {
        model.#faults.mayThrow("DNSSD.advertise", "no memory");
        const own = (service = { ...options });
        send(own, 0);
        model.#clock.set(() => service === own && send(own, 120), 500);
        return {
          updateTXT(txt) {
            own.txt = txt;
            model.#clock.set(() => service === own && send(own, 120, "TXT"), 0);
          },
          close() {
            service = undefined;
            send(own, 0);
          },
        };
      }
    };
  }
}
