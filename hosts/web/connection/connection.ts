// All that a flow does with the device at hand. This folder holds the protocol, and is loaded after the first screen.
import {
  encodeOwnerKey,
  identifyDevice,
  invite,
  renameOwner,
  revokeOwner,
  type Session,
} from "../../../modules/commissioner.js";
import { MAX_OWNERS } from "../../../modules/services/owners/messages.js";
import { hasCode } from "../../../modules/support/error.js";
import type { Action } from "../action.js";
import type { FoundDevice } from "../bluetooth.js";
import type { ReadCode } from "../checks.js";
import type { Keyring, UsableEntry } from "../keyring.js";
import { Trouble, trouble } from "../problems.js";
import type { ListedNetwork, ListedOwner, SetupState } from "../state.js";
import type { Say } from "../text.js";
import { shakeHands } from "./handshake.js";
import { isMissing, listNetworks, prepareJoin, readStatus } from "./networks.js";
import { confirm, enrol, erase, keysToTry, type Names, readOwners, revokeOthers } from "./ownership.js";
import type { Offer } from "./update.js";

/** What a connection needs of its flow. */
export interface Context {
  readonly keyring: Keyring;
  readonly say: Say;
  readonly updates: readonly string[];
  state(): SetupState;
  onOffer(connection: Connection, update: SetupState["update"]): void;
  onSession(session: Session): void | Promise<void>;
  onEnded(connection: Connection): void;
}

/** All that it takes to connect to the device again. */
export interface Route {
  readonly device: FoundDevice;
  /** The step to go on with. At `shared`, the device's other owners have still to be named. */
  to: "shared" | "network" | "owners";
  readonly code?: ReadCode;
  readonly isInvitation?: boolean;
  readonly stopsForOwners?: boolean;
  /** The names to remember it by, until that has been tried. */
  names?: Names;
  entry?: UsableEntry;
}

export class Connection {
  readonly #context: Context;
  readonly #route: Route;
  #session: Session | undefined;
  #mayBeErased = false;
  /** Saved keys that the device turned away. */
  #refused: UsableEntry[] = [];
  #offer: Promise<Offer | undefined> | undefined;

  constructor(context: Context, route: Route) {
    this.#context = context;
    this.#route = route;
  }

  get isClosed(): boolean {
    return this.#session?.closed ?? true;
  }

  get ownId(): number | undefined {
    return this.#route.entry?.key.id;
  }

  close(): void {
    const session = this.#session;
    this.#session = undefined;
    session?.close();
  }

  async open(action: Action): Promise<void> {
    this.close();
    const session = await this.#shakeHands(action);
    if (action.signal.aborted) return session.close();
    this.#adopt(session);
    const { entry } = this.#route;
    if (entry) await this.#resume(entry, action);
    await this.#settle(action);
  }

  /** After an erasure that was not confirmed, this tells how it ended. */
  async reopen(action: Action): Promise<void> {
    try {
      await this.open(action);
    } catch (error) {
      if (!this.#mayBeErased || !hasCode(error, "UNKNOWN_OWNER")) throw error;
      // Anyone can forge that answer, so the key stays.
      action.show({ step: "start" });
      throw trouble("SEEMS_ERASED", error);
    }
    if (this.#mayBeErased) action.show({ notice: this.#context.say("leave.notErased") });
    this.#mayBeErased = false;
  }

  /** From `full`, without becoming an owner. From `shared`, to the networks if the device needs one. */
  async proceed(keepsNetwork: boolean, action: Action): Promise<void> {
    const { step, network, hasWifi } = this.#context.state();
    if (step === "full") {
      this.#route.names = undefined;
      action.work("working.contacting");
      await this.#settle(action);
    } else if (step === "shared" && (keepsNetwork || network?.address || !hasWifi)) action.show({ step: "done" });
    else await this.showNetworks(action);
  }

  /** From `network`, if the step before it was `shared`. */
  backToShared(): boolean {
    const { step, cameFrom } = this.#context.state();
    if (step !== "network" || cameFrom !== "shared") return false;
    this.#route.to = "shared";
    return true;
  }

  async showNetworks(action: Action): Promise<void> {
    const { step, networks = [] } = this.#context.state();
    this.#route.to = "network";
    action.work("working.scanning");
    if (step === "shared") action.show({ cameFrom: step });
    try {
      const found = await listNetworks(this.#openSession(), this.#context.say);
      await this.#noteNetwork(found.network?.name);
      action.show({ step: "network", ...found });
    } catch (error) {
      if (isMissing(error)) return action.show({ step: "done", hasWifi: false });
      if (!hasCode(error, "REFUSED")) throw error;
      // A radio that cannot scan may still join a network by its name.
      action.show({ step: "network", networks, hasWifi: true });
      throw trouble("NO_SCAN", error);
    }
  }

  async join(network: ListedNetwork | string, password: string, action: Action): Promise<void> {
    const trial = prepareJoin(network, password, this.#context.state().networks);
    action.work("working.joining", { network: trial.name });
    const joined = await trial.run(this.#openSession());
    await this.#noteNetwork(trial.name);
    action.show({ step: "done", network: joined });
  }

  /** Without an id, it revokes all but this browser. */
  async revoke(ownerId: number | undefined, action: Action): Promise<void> {
    const session = this.#openSession();
    action.work("working.removing");
    await (ownerId === undefined ? revokeOthers(session) : revokeOwner(session, ownerId));
    const { step } = this.#context.state();
    if (step === "full") await this.#settle(action);
    else if (step === "shared") await this.#readOwners(action);
    else action.show({ step: "owners", owners: await readOwners(this.#openSession()) });
  }

  async invite(action: Action): Promise<void> {
    action.work("working.inviting");
    const { manualCode, qrCode, seconds } = await invite(this.#openSession());
    action.show({ step: "invited", invitation: { manualCode, qrCode, seconds } });
  }

  async identify(action: Action): Promise<void> {
    action.work("working.contacting");
    await identifyDevice(this.#openSession()).catch(blameFirmware);
    action.show({ notice: this.#context.say("settings.identified") });
  }

  async update(action: Action): Promise<void> {
    const { signal } = action;
    const { key } = this.#ownEntry();
    action.work("update.loading");
    const offer = await this.#offer;
    if (!offer) throw trouble("NO_UPDATE");
    const reconnect = async (): Promise<Session> => {
      const session = await shakeHands(this.#route.device, key, { signal, work() {} });
      if (signal.aborted) session.close();
      else this.#adopt(session);
      return session;
    };
    const { install } = await import("./update.js");
    this.#route.to = "owners";
    try {
      const version = await install(offer, this.#openSession(), reconnect, action);
      action.show({ update: undefined, notice: this.#context.say("update.done", { version }) });
    } catch (error) {
      // The device has just answered, so the owner need not be told of a lost connection as well.
      if (error instanceof Trouble && error.code === "UPDATE_UNDONE") await this.open(action).catch(() => {});
      throw error;
    }
    await this.#settle(action);
  }

  async renameOwner(name: string, action: Action): Promise<void> {
    const { id, key } = this.#ownEntry();
    action.work("working.contacting");
    await renameOwner(this.#openSession(), name).catch(blameFirmware);
    await this.#context.keyring.update(id, { key: encodeOwnerKey({ ...key, name }) }).catch(() => {});
    await this.#readOwners(action);
  }

  /** The key is deleted only once the device has answered. Gives the state that is then true. */
  async leave(erases: boolean, action: Action): Promise<Partial<SetupState>> {
    const session = this.#openSession();
    const { id, key } = this.#ownEntry();
    const { devices, owners = [], network } = this.#context.state();
    const name = devices.find((each) => each.id === id)?.name ?? "";
    action.work(erases ? "working.erasing" : "working.removing");
    const erased = erases
      ? await this.#erase(key.id, action)
      : await revokeOwner(session, key.id).then(() => undefined);
    await this.#context.keyring.remove(id).catch(() => {});
    const stays = erased ? { owners: [], network: undefined } : { owners: othersOf(owners), network };
    return { step: "left", left: { name, erased }, remembered: false, savedAs: undefined, notice: undefined, ...stays };
  }

  /** A seller must not take a lost connection, or their own Cancel, for either outcome. */
  async #erase(ownId: number, action: Action): Promise<"all" | "partly"> {
    const session = this.#openSession();
    action.noticeIfCancelled = this.#context.say("problem.ERASE_UNCONFIRMED");
    try {
      return await erase(session, ownId);
    } catch (error) {
      this.#mayBeErased = session.closed;
      throw session.closed ? trouble("ERASE_UNCONFIRMED", error) : error;
    } finally {
      action.noticeIfCancelled = undefined;
    }
  }

  /** A browser that is set up twice finds its key here, and so takes only one of the device's places. */
  async #shakeHands(action: Action): Promise<Session> {
    const route = this.#route;
    const { keyring } = this.#context;
    if (route.entry) return shakeHands(route.device, route.entry.key, action);
    const code = route.code as ReadCode;
    this.#refused = [];
    if (route.names) await keyring.read();
    for (const entry of route.names ? keysToTry(keyring, code, route.device.discriminator) : []) {
      try {
        const session = await shakeHands(route.device, entry.key, action);
        route.entry = entry;
        return session;
      } catch (error) {
        if (!hasCode(error, "UNKNOWN_OWNER")) throw error;
        this.#refused.push(entry);
      }
    }
    return shakeHands(route.device, code.text, action);
  }

  /** The device has accepted a saved key. */
  async #resume(entry: UsableEntry, action: Action): Promise<void> {
    const { keyring, say } = this.#context;
    const { names } = this.#route;
    this.#route.names = undefined;
    keyring.refused.delete(entry.id);
    if (entry.unfinished) await confirm(keyring, entry);
    // Its set-up may have broken off before the other owners were named.
    if (!entry.network && this.#route.to === "network") await this.#readOwners(action);
    if (!names) return;
    if (names.device) await keyring.update(entry.id, { name: names.device }).catch(() => {});
    if (!entry.unfinished) action.show({ notice: say("owner.known", { name: entry.name || say("devices.unnamed") }) });
  }

  /** From an open session to the first step that needs the owner. */
  async #settle(action: Action): Promise<void> {
    const route = this.#route;
    if (route.names && !(await this.#enrol(route.names, action))) return action.show({ step: "full" });
    action.show({ remembered: !!route.entry, savedAs: route.entry?.id });
    await this.#context.onSession(this.#openSession());
    if (route.entry && this.#context.updates.length) this.#offer = this.#findOffer(this.#openSession());
    if (route.to === "network") return this.showNetworks(action);

    const others = othersOf(await this.#readOwners(action));
    if (route.to === "owners") return this.#stopAt("owners", action);
    if (route.isInvitation && route.entry) return this.#stopAt("done", action);
    if (others.length && route.stopsForOwners) return this.#stopAt("shared", action);
    if (others.length) {
      const { say, state } = this.#context;
      const named = say("owner.others", { names: others.map(({ name }) => name).join(", ") });
      action.show({ notice: [state().notice, named].filter(Boolean).join(" ") });
    }
    await this.showNetworks(action);
  }

  /** Gives false if the owner is to make room first. */
  async #enrol(names: Names, action: Action): Promise<boolean> {
    const route = this.#route;
    const { keyring, say } = this.#context;
    action.work("working.remembering");
    const result = await enrol(this.#openSession(), keyring, names, (route.code as ReadCode).passcode, this.#refused);
    if (result === "owner.noRoom" && route.stopsForOwners && (await this.#readOwners(action)).length >= MAX_OWNERS)
      return false;
    // A guest came for access alone, and has no code for a next time.
    if (typeof result === "string" && route.isInvitation) throw trouble("NOT_ADMITTED");
    route.names = undefined;
    if (typeof result === "string") action.show({ notice: say(result) });
    else {
      route.entry = result;
      const stale = keyring.entries.find(({ id }) => this.#refused.some((each) => each.id === id));
      if (!stale) return true;
      for (const { id } of this.#refused) keyring.refused.add(id);
      await keyring.read();
      action.show({ notice: say("owner.stale", { name: stale.name || say("devices.unnamed") }) });
    }
    return true;
  }

  async #stopAt(step: SetupState["step"], action: Action): Promise<void> {
    const status = await readStatus(this.#openSession());
    await this.#noteNetwork(status.network?.name);
    action.show({ step, ...status });
  }

  async #readOwners(action: Action): Promise<ListedOwner[]> {
    const owners = await readOwners(this.#openSession());
    action.show({ owners });
    return owners;
  }

  /** Keeps the network's name beside the key, for the list of devices. */
  async #noteNetwork(network: string | undefined): Promise<void> {
    const { entry } = this.#route;
    if (entry) await this.#context.keyring.update(entry.id, { network }).catch(() => {});
  }

  /** Nothing waits for this, as a set-up must work without the internet. */
  async #findOffer(session: Session): Promise<Offer | undefined> {
    const offer = await import("./update.js")
      .then(({ findOffer }) => findOffer(session, this.#context.updates))
      .catch(() => undefined);
    if (session === this.#session) this.#context.onOffer(this, offer && { version: offer.version });
    return offer;
  }

  #adopt(session: Session): void {
    this.#session = session;
    void session.ended.then(() => {
      if (session === this.#session) this.#context.onEnded(this);
    });
  }

  #openSession(): Session {
    if (!this.#session) throw trouble("CLOSED");
    return this.#session;
  }

  #ownEntry(): UsableEntry {
    if (!this.#route.entry) throw trouble("NOT_PERMITTED");
    return this.#route.entry;
  }
}

function othersOf(owners: readonly ListedOwner[]): ListedOwner[] {
  return owners.filter(({ self }) => !self);
}

function blameFirmware(error: unknown): never {
  throw hasCode(error, "NOT_SUPPORTED") ? trouble("OLD_FIRMWARE", error) : error;
}
