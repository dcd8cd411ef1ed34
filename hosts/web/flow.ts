// A device's life from a browser, step by step, with nothing of how a page looks.
import { matchesDiscriminator } from "../../modules/codes.js";
import type { Session } from "../../modules/commissioner.js";
import { Action } from "./action.js";
import { chooseDevice, type FindDevice, type FoundDevice } from "./bluetooth.js";
import { readCodes } from "./checks.js";
import type { Connection, Context, Route } from "./connection/connection.js";
import { browserStorage, type KeyStorage } from "./key-storage.js";
import { isUsable, Keyring } from "./keyring.js";
import { browserName, checkedOwnerName, shownName } from "./names.js";
import { problemOf, trouble } from "./problems.js";
import type { ListedNetwork, SetupState } from "./state.js";
import { type Say, sayFrom, type TextTable } from "./text.js";

export interface SetupFlowOptions {
  /** Called after each change, and first once the saved devices have been read. */
  onChange(state: SetupState): void;
  /** Left out, it is the browser's Bluetooth chooser. */
  findDevice?: FindDevice;
  /** Left out, it is the browser's IndexedDB. */
  keyStorage?: KeyStorage;
  /** Called in each new session, before the networks are listed. It may call the maker's own endpoints. */
  onSession?(session: Session): void | Promise<void>;
  /** The words of the state. What it lacks is in English. */
  text?: TextTable;
  /** The addresses of updates. An owner is offered the newest that fits the device. */
  updates?: readonly string[];
}

/** What the module of `xs-pake web --options` exports by default. */
export type PageOptions = Pick<SetupFlowOptions, "findDevice" | "keyStorage" | "onSession">;

interface ConnectOptions {
  /** Makes the browser an owner, which lists the device by this name. */
  remember?: string;
  /** What the device lists this browser as. Left out or empty, it is the browser's and the system's name. */
  ownerName?: string;
  /** Stops at the step `full` if the device has no room, and at `shared` if it has other owners. */
  stopForOwners?: boolean;
  /** The code is an invitation's, so the flow is done once the browser is an owner. */
  invited?: boolean;
}

/** The steps at which there is no connection. */
const UNCONNECTED: readonly SetupState["step"][] = ["start", "invited", "done", "left"];

/** No method rejects: a failure is the state's `problem`. While one is at work, only `reset` and `back` are heeded. */
export class SetupFlow {
  readonly #findDevice: FindDevice;
  readonly #onChange: SetupFlowOptions["onChange"];
  readonly #say: Say;
  readonly #keyring: Keyring;
  readonly #context: Context;
  #state: SetupState = { step: "start", devices: [] };
  #connection: Connection | undefined;
  #action: Action | undefined;

  constructor(options: SetupFlowOptions) {
    this.#findDevice = options.findDevice ?? chooseDevice;
    this.#onChange = (state) => options.onChange(state);
    this.#say = sayFrom(options.text);
    this.#keyring = new Keyring(options.keyStorage ?? browserStorage, this.#say, (change) => this.#update(change));
    this.#context = {
      keyring: this.#keyring,
      say: this.#say,
      updates: options.updates ?? [],
      state: () => this.#state,
      onOffer: (connection, update) => {
        if (connection === this.#connection) this.#update({ update });
      },
      onSession: (session) => options.onSession?.(session),
      onEnded: (connection) => {
        if (connection === this.#connection && !this.#action) this.#update({ step: "lost", problem: undefined });
      },
    };
    // The protocol comes while the owner looks for the label, so that a set-up needs no internet from then on.
    void this.#keyring.read().then(() => setTimeout(() => loadProtocol().catch(() => {})));
  }

  get state(): SetupState {
    return this.#state;
  }

  /** Call it in a click. */
  connect(code: string, { remember, ownerName, stopForOwners, invited }: ConnectOptions = {}): Promise<void> {
    return this.#act(async (action) => {
      const codes = readCodes(code);
      const names =
        remember === undefined
          ? undefined
          : { device: remember, owner: ownerName?.trim() ? checkedOwnerName(ownerName) : browserName(this.#say) };
      const device = await this.#find(codes, action);
      const { discriminator } = device;
      const isPack = codes.length > 1 && discriminator !== undefined;
      const fitting = isPack ? codes.filter((each) => matchesDiscriminator(each, discriminator)) : codes;
      if (fitting.length !== 1) throw trouble("SEVERAL_DEVICES");
      await this.#follow(
        { device, to: "shared", code: fitting[0], names, stopsForOwners: stopForOwners, isInvitation: invited },
        action,
      );
    });
  }

  /** Call it in a click. It connects to one of `state.devices`, with no code. */
  open(id: string, to: "network" | "owners" = "network"): Promise<void> {
    return this.#act(async (action) => {
      const entry = this.#keyring.entries.find((each) => each.id === id);
      if (!isUsable(entry)) throw trouble("UNKNOWN_OWNER");
      const device = await this.#find([{ discriminator: entry.key.discriminator }], action);
      await this.#follow({ device, to, entry }, action);
    });
  }

  /** After a lost connection. It needs neither the chooser nor the code. */
  reconnect(): Promise<void> {
    return this.#onDevice((connection, action) => connection.reopen(action));
  }

  /** Goes on from `full` without becoming an owner, and from `shared` to `network` or, if none is needed, to `done`. */
  proceed({ keepNetwork = false }: { keepNetwork?: boolean } = {}): Promise<void> {
    return this.#onDevice((connection, action) => connection.proceed(keepNetwork, action));
  }

  lookAgain(): Promise<void> {
    return this.#onDevice((connection, action) => connection.showNetworks(action));
  }

  /** Takes one of `state.networks`, or a name, which is tried exactly as it is. */
  join(network: ListedNetwork | string, password = ""): Promise<void> {
    return this.#onDevice((connection, action) => connection.join(network, password, action));
  }

  /** Takes away the access of one of `state.owners`. If that is this browser, it also forgets the device. */
  revoke(ownerId: number): Promise<void> {
    return this.#onDevice(async (connection, action) => {
      if (ownerId !== connection.ownId) return connection.revoke(ownerId, action);
      const { network } = await connection.leave(false, action);
      // A cancelled action must not restart the one after it.
      action.show({});
      this.#restart(network ? this.#say("owner.leftNetwork", { network: network.name }) : this.#say("owner.left"));
    });
  }

  revokeOthers(): Promise<void> {
    return this.#onDevice((connection, action) => connection.revoke(undefined, action));
  }

  /** Has the device take a fresh code, once, from someone else. */
  invite(): Promise<void> {
    return this.#onDevice((connection, action) => connection.invite(action));
  }

  /** Has the device show itself, as by its light. */
  identify(): Promise<void> {
    return this.#onDevice((connection, action) => connection.identify(action));
  }

  /** Installs `state.update`, and stays with the device through its restart. It ends at the step `owners`. */
  update(): Promise<void> {
    return this.#onDevice((connection, action) => connection.update(action));
  }

  /** Changes what the device lists this browser as. */
  renameOwner(name: string): Promise<void> {
    return this.#onDevice((connection, action) => connection.renameOwner(checkedOwnerName(name), action));
  }

  /** Changes what this browser lists one of `state.devices` as. */
  renameDevice(id: string, name: string): Promise<void> {
    return this.#act(() => this.#keyring.update(id, { name: name.trim() }));
  }

  /** Gives up this browser's access. With `erase`, it resets the device too. It ends at the step `left`. */
  leave({ erase = false }: { erase?: boolean } = {}): Promise<void> {
    return this.#onDevice(async (connection, action) => action.show(await connection.leave(erase, action)));
  }

  /** Deletes this browser's key for one of `state.devices`. The device is not told. */
  forget(id: string): Promise<void> {
    return this.#act(async (action) => {
      const owner = this.#keyring.entries.find((each) => each.id === id && !each.unfinished)?.key?.name;
      await this.#keyring.remove(id);
      action.show({ notice: owner && this.#say("forget.done", { owner: shownName(owner) }) });
    });
  }

  /** Goes to the step in `state.cameFrom`, or else does as `reset` does. */
  back(): void {
    if (this.#action || !this.#connection?.backToShared()) return this.#restart();
    this.#update({ step: "shared", cameFrom: undefined, networks: undefined, problem: undefined });
  }

  /** Stops whatever is under way, disconnects, and goes back to the start. */
  reset(): void {
    this.#restart();
  }

  #restart(notice = this.#action?.noticeIfCancelled): void {
    this.#action?.cancel();
    this.#action = undefined;
    this.#startAfresh();
    this.#update({ notice });
  }

  #startAfresh(): void {
    const { devices, mayEvict } = this.#state;
    this.#hangUp();
    this.#state = { step: "start", devices, mayEvict };
  }

  #update(change: Partial<SetupState>): void {
    this.#state = { ...this.#state, ...change };
    this.#onChange(this.#state);
  }

  async #act(work: (action: Action) => Promise<void>): Promise<void> {
    if (this.#action) return;
    const action = (this.#action = new Action(this.#say, (change) => this.#update(change)));
    // At `owners` a notice is about the action before. Elsewhere it holds until the set-up ends.
    this.#state = { ...this.#state, problem: undefined, ...(this.#state.step === "owners" && { notice: undefined }) };
    let problem;
    try {
      await work(action);
    } catch (failure) {
      problem = problemOf(failure, this.#say);
    }
    if (action.signal.aborted) return;
    this.#action = undefined;
    let { step } = this.#state;
    if (UNCONNECTED.includes(step)) this.#hangUp();
    else if (step === "lost") this.#connection?.close();
    else if (this.#connection?.isClosed) step = "lost";
    this.#update({ step, problem, working: undefined });
  }

  #onDevice(work: (connection: Connection, action: Action) => Promise<void>): Promise<void> {
    return this.#act(async (action) => {
      if (!this.#connection) throw trouble("CLOSED");
      await work(this.#connection, action);
    });
  }

  #find(wanted: Parameters<FindDevice>[0], action: Action): Promise<FoundDevice> {
    const findDevice = this.#findDevice;
    this.#startAfresh();
    action.work("working.finding");
    // A discriminator is no secret, and nothing else of a code leaves the flow.
    return findDevice(wanted.map(({ discriminator, shortDiscriminator }) => ({ discriminator, shortDiscriminator })));
  }

  async #follow(route: Route, action: Action): Promise<void> {
    const { Connection } = await loadProtocol();
    action.work("working.connecting");
    this.#connection = new Connection(this.#context, route);
    await this.#connection.open(action);
  }

  #hangUp(): void {
    this.#connection?.close();
    this.#connection = undefined;
  }
}

function loadProtocol(): Promise<{ Connection: typeof Connection }> {
  return import("./connection/connection.js").catch((cause) => Promise.reject(trouble("NOT_LOADED", cause)));
}
