// Setting up a device from a browser, step by step, with nothing of how a page looks.
import { matchesDiscriminator } from "../../modules/codes.js";
import {
  commission,
  connectAsOwner,
  connectBle,
  invite,
  listOwners,
  type OwnerKey,
  PakeError,
  revokeOwner,
  type Session,
  type Stage,
} from "../../modules/commissioner.js";
import { hasCode } from "../../modules/support/error.js";
import { chooseDevice, type FindDevice, type FoundDevice } from "./bluetooth.js";
import { readCodes } from "./checks.js";
import { host } from "./host.js";
import { browserStorage, type KeyStorage } from "./key-storage.js";
import { type Entry, idOf, loadEntries, updateEntry } from "./keyring.js";
import { listNetworks, prepareJoin } from "./networks.js";
import { remember } from "./remember.js";
import type { ListedNetwork, SetupState } from "./state.js";
import { problemOf, shownName, STAGES, trouble } from "./words.js";

export interface SetupFlowOptions {
  /** Called after each change, and first once the saved devices have been read. */
  onChange(state: SetupState): void;
  /** Left out, it is the browser's Bluetooth chooser. */
  findDevice?: FindDevice;
  /** Left out, it is the browser's IndexedDB. */
  keyStorage?: KeyStorage;
  /** Called in each new session, before the networks are listed. It may call the maker's own endpoints. */
  onSession?(session: Session): void | Promise<void>;
}

/** What the module of `xs-pake web --options` exports by default. */
export type PageOptions = Pick<SetupFlowOptions, "findDevice" | "keyStorage" | "onSession">;

/** All that it takes to connect to the device at hand again. */
interface Route {
  readonly device: FoundDevice;
  readonly to: "network" | "owners";
  readonly code?: string;
  /** The name to remember it by, until that has been tried. */
  remember?: string;
  key?: OwnerKey;
}

/** Shows a change. Once its action has been cancelled it throws instead, which unwinds the action. */
type Show = (change: Partial<SetupState>) => void;

/** No method rejects: a failure is the state's `problem`. While one is at work, only `reset` is heeded. */
export class SetupFlow {
  readonly #options: SetupFlowOptions;
  readonly #storage: KeyStorage;
  #state: SetupState = { step: "start", devices: [] };
  #entries: Entry[] = [];
  #route: Route | undefined;
  #session: Session | undefined;
  #action: AbortController | undefined;

  constructor(options: SetupFlowOptions) {
    this.#options = options;
    this.#storage = options.keyStorage ?? browserStorage;
    void this.#readDevices();
  }

  get state(): SetupState {
    return this.#state;
  }

  /** Call it in a click. With `remember`, the browser becomes an owner, and lists the device by that name. */
  connect(code: string, options: { remember?: string } = {}): Promise<void> {
    return this.#act(async (show) => {
      const codes = readCodes(code);
      const device = await this.#find(codes, show);
      const { discriminator } = device;
      const isPack = codes.length > 1 && discriminator !== undefined;
      const fitting = isPack ? codes.filter((each) => matchesDiscriminator(each, discriminator)) : codes;
      if (fitting.length !== 1) throw trouble("SEVERAL_DEVICES");
      await this.#follow({ device, to: "network", code: fitting[0].text, remember: options.remember }, show);
    });
  }

  /** Call it in a click. It connects to one of `state.devices`, with no code. */
  open(id: string, to: "network" | "owners" = "network"): Promise<void> {
    return this.#act(async (show) => {
      const key = this.#entries.find((each) => each.id === id)?.key;
      if (!key) throw trouble("UNKNOWN_OWNER");
      const device = await this.#find([{ discriminator: key.discriminator }], show);
      await this.#follow({ device, to, key }, show);
    });
  }

  /** After a lost connection. It needs neither the chooser nor the code. */
  reconnect(): Promise<void> {
    return this.#act(async (show) => {
      if (!this.#route) throw trouble("CLOSED");
      await this.#follow(this.#route, show);
    });
  }

  lookAgain(): Promise<void> {
    return this.#act((show) => this.#showNetworks(show));
  }

  /** Takes one of `state.networks`, or a name, which is tried exactly as it is. */
  join(network: ListedNetwork | string, password = ""): Promise<void> {
    return this.#act(async (show) => {
      const trial = prepareJoin(network, password, this.#state.networks);
      show({ working: `Joining ${trial.name}…` });
      const joined = await trial.run(this.#openSession());
      await this.#note(trial.name);
      show({ step: "done", network: joined });
      this.#hangUp();
    });
  }

  /** Takes away the access of one of `state.owners`. If that is this browser, it also forgets the device. */
  revoke(ownerId: number): Promise<void> {
    return this.#act(async (show) => {
      const key = this.#route?.key;
      show({ working: "Removing access…" });
      await revokeOwner(this.#openSession(), ownerId);
      if (ownerId !== key?.id) return this.#showOwners(show);
      await this.#storage.remove(idOf(key)).catch(() => {});
      await this.#readDevices();
      // A cancelled action must not restart the one after it.
      show({});
      this.#restart("This browser no longer has access to the device.");
    });
  }

  /** Has the device take a fresh code, once, from someone else. */
  invite(): Promise<void> {
    return this.#act(async (show) => {
      show({ working: "Making a code…" });
      const { manualCode, qrCode, seconds } = await invite(this.#openSession());
      show({ step: "invited", invitation: { manualCode, qrCode, seconds } });
      this.#hangUp();
    });
  }

  /** Deletes this browser's key for one of `state.devices`. The device is not told. */
  forget(id: string): Promise<void> {
    return this.#act(async () => {
      await this.#storage.remove(id).catch((cause) => Promise.reject(trouble("NO_STORAGE", cause)));
      await this.#readDevices();
    });
  }

  /** Stops whatever is under way, disconnects, and goes back to the start. */
  reset(): void {
    this.#restart();
  }

  #restart(notice?: string): void {
    this.#action?.abort();
    this.#action = undefined;
    this.#hangUp();
    this.#state = { step: "start", devices: this.#state.devices };
    this.#update({ notice });
  }

  #update(change: Partial<SetupState>): void {
    this.#state = { ...this.#state, ...change };
    this.#options.onChange(this.#state);
  }

  async #act(work: (show: Show) => Promise<void>): Promise<void> {
    if (this.#action) return;
    const action = (this.#action = new AbortController());
    this.#state = { ...this.#state, problem: undefined };
    let problem;
    try {
      await work((change) => {
        if (action.signal.aborted) throw new PakeError("BAD_STATE", "it was cancelled");
        this.#update(change);
      });
    } catch (failure) {
      problem = problemOf(failure);
    }
    if (action.signal.aborted) return;
    this.#action = undefined;
    let { step } = this.#state;
    if (step === "start") this.#hangUp();
    else if (step === "lost") this.#session?.close();
    else if (this.#session?.closed) step = "lost";
    this.#update({ step, problem, working: undefined });
  }

  #find(wanted: Parameters<FindDevice>[0], show: Show): Promise<FoundDevice> {
    this.#hangUp();
    this.#state = { step: "start", devices: this.#state.devices };
    show({ working: "Looking for the device…" });
    const { findDevice = chooseDevice } = this.#options;
    // A discriminator is no secret, and nothing else of a code leaves the flow.
    return findDevice(wanted.map(({ discriminator, shortDiscriminator }) => ({ discriminator, shortDiscriminator })));
  }

  async #follow(route: Route, show: Show): Promise<void> {
    show({ working: "Connecting…" });
    const { signal } = this.#action as AbortController;
    this.#session?.close();
    this.#route = route;
    const session = await this.#shakeHands(route, show, signal);
    if (signal.aborted) return session.close();
    this.#session = session;
    void session.ended.then(() => {
      if (session === this.#session && !this.#action) this.#update({ step: "lost", problem: undefined });
    });
    if (route.remember !== undefined) {
      show({ working: "Remembering the device…" });
      const { key, notice } = await remember(this.#storage, session, route.remember).finally(() => this.#readDevices());
      route.key = key;
      route.remember = undefined;
      show({ notice });
    } else if (route.key) await updateEntry(this.#storage, idOf(route.key), { confirmed: true }).catch(() => {});
    show({ remembered: !!route.key });
    await this.#options.onSession?.(session);
    await (route.to === "owners" ? this.#showOwners(show) : this.#showNetworks(show));
  }

  async #shakeHands({ device, key, code = "" }: Route, show: Show, signal: AbortSignal): Promise<Session> {
    let tries = 0;
    const link = await connectBle(host.clock, () => {
      show(tries++ ? { working: "Trying to connect again…" } : {});
      return device.connect();
    });
    const close = (): void => link.close();
    if (signal.aborted) close();
    signal.addEventListener("abort", close);
    try {
      const onStage = (stage: Stage): void => show({ working: STAGES[key ? "proving" : stage] });
      return await (key ? connectAsOwner({ host, link, key, onStage }) : commission({ host, link, code, onStage }));
    } finally {
      signal.removeEventListener("abort", close);
    }
  }

  async #showNetworks(show: Show): Promise<void> {
    show({ working: "Looking for Wi-Fi networks…" });
    try {
      const found = await listNetworks(this.#openSession());
      await this.#note(found.network?.name);
      show({ step: "network", ...found });
    } catch (error) {
      if (!hasCode(error, "REFUSED")) throw error;
      if (error.remoteCode === "DOES_NOT_EXIST") {
        show({ step: "done" });
        return this.#hangUp();
      }
      // A radio that cannot scan may still join a network by its name.
      show({ step: "network", networks: this.#state.networks ?? [] });
      throw trouble("NO_SCAN", error);
    }
  }

  async #showOwners(show: Show): Promise<void> {
    const owners = await listOwners(this.#openSession());
    show({ step: "owners", owners: owners.map((each) => ({ ...each, name: shownName(each.name) })) });
  }

  #openSession(): Session {
    if (!this.#session) throw trouble("CLOSED");
    return this.#session;
  }

  #hangUp(): void {
    const session = this.#session;
    this.#session = this.#route = undefined;
    session?.close();
  }

  /** Keeps the network's name beside the key, for the list of devices. */
  async #note(network: string | undefined): Promise<void> {
    const key = this.#route?.key;
    if (!key) return;
    await updateEntry(this.#storage, idOf(key), { network }).catch(() => {});
    await this.#readDevices();
  }

  async #readDevices(): Promise<void> {
    this.#entries = await loadEntries(this.#storage).catch(() => []);
    this.#update({ devices: this.#entries.map(({ id, name, network, damaged }) => ({ id, name, network, damaged })) });
  }
}
