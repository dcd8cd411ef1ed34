// Speaks to a board's agent.
import { AGENT_VERSION, type AgentRequest } from "../../modules/hil/agent.js";
import { encodeLine, LineReader } from "../../modules/hil/lines.js";
import { type Link, PakeError } from "../../modules/index.js";
import { hasCode } from "../../modules/support/error.js";
import type { Line } from "./line.js";
import { Pacer } from "./pacer.js";

const REPLY_LIMIT = 60_000;
const GREETINGS = 20;
const GREETING_LIMIT = 500;

export interface Hello {
  version: number;
  boot: string;
  /** The first agents do not. */
  answersEnquiries?: boolean;
  drivers: { name: string; offers: Record<string, string[]> }[];
}

export class AgentClient {
  readonly #line: Pacer;
  readonly #awaited = new Map<unknown, (reply: Record<string, unknown>) => void>();
  #lastId = 0;
  /** Once the board is gone, nothing more waits for it. */
  #lost: PakeError | undefined;
  #toCommissioner: ((bytes: Uint8Array, peer: string) => void) | undefined;

  constructor(line: Line) {
    this.#line = new Pacer(line);
    const reader = new LineReader((message) => {
      if (message.more) this.#line.answered();
      else if (typeof message.packet === "string")
        this.#toCommissioner?.(new Uint8Array(Buffer.from(message.packet, "hex")), "board");
      // A terminal may echo a request, which has an id too.
      else if (!message.do) this.#awaited.get(message.id)?.(message);
    });
    line.onData = (bytes) => reader.add(bytes);
  }

  ask<T>(request: AgentRequest, limit = REPLY_LIMIT, id = ++this.#lastId): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      if (this.#lost) throw this.#lost;
      const timer = setTimeout(
        () => reject(new PakeError("NO_ANSWER", `the board's agent did not answer "${request.do}"`)),
        limit,
      );
      this.#awaited.set(id, ({ result, error }) => {
        clearTimeout(timer);
        if (error) reject(new Error(`the board says: ${error}`));
        else resolve(result as T);
      });
      this.#line.write(encodeLine({ id, ...request }));
    }).finally(() => this.#awaited.delete(id));
  }

  /** Keeps asking while the board starts, until it answers from another start than `before`. */
  async greet(before?: string): Promise<Hello> {
    const id = ++this.#lastId;
    for (let tries = 0; tries < GREETINGS; tries++) {
      const hello = await this.ask<Hello>({ do: "hello" }, GREETING_LIMIT, id).catch((error) =>
        hasCode(error, "NO_ANSWER") ? undefined : Promise.reject(error),
      );
      if (hello && hello.version !== AGENT_VERSION)
        throw new Error(`the board's agent has version ${hello.version}, not ${AGENT_VERSION}: build it again`);
      if (hello && hello.boot !== before) {
        this.#line.enquires = hello.answersEnquiries === true;
        return hello;
      }
      if (hello) await new Promise((resolve) => setTimeout(resolve, GREETING_LIMIT));
    }
    throw (this.#lost = new PakeError(
      "NO_ANSWER",
      before
        ? "the board did not restart"
        : "no agent answers: check the port, its speed, and that the firmware has the agent",
    ));
  }

  /** Resolves once the board has restarted. */
  async reset(): Promise<void> {
    const { boot } = await this.greet();
    // A board that restarts answers no enquiry.
    this.#line.enquires = false;
    this.#line.write(encodeLine({ do: "reset" }));
    await new Promise((resolve) => setTimeout(resolve, GREETING_LIMIT));
    await this.greet(boot);
  }

  /** To the device that the agent runs. */
  link(): Link {
    return {
      peers: ["board"],
      listen: (receive) => (this.#toCommissioner = receive),
      send: (bytes) => this.#line.write(encodeLine({ packet: Buffer.from(bytes).toString("hex") })),
      close: () => (this.#toCommissioner = undefined),
    };
  }
}
