// What `xs-pake hil` asks of a board.
import assert from "node:assert/strict";
import { MemoryFlash, nodeHost } from "../../hosts/node/index.js";
import type { DriverCall } from "../../modules/conformance/call.js";
import { casesFor, casesOffered, judge, runCall } from "../../modules/conformance/cases.js";
import { commission, type DriverReport, KeyStore, PakeError, provision, type Session } from "../../modules/index.js";
import { nobleDriver } from "../../modules/noble.js";
import { hasCode } from "../../modules/support/error.js";
import { progressBar } from "../io/progress.js";
import type { AgentClient, Hello } from "./client.js";

export interface Check {
  suite: string;
  name: string;
  outcome: "passed" | "declined" | "failed";
  detail?: string;
}

export interface HilResults {
  checks: Check[];
  /** The drivers that served each primitive in the handshakes. */
  drivers: DriverReport;
  /** By the board's clock, but for the handshake, which is by this machine's and includes the line. */
  milliseconds: Record<string, number>;
}

interface Status {
  provisioned: boolean;
  attempts?: number;
  served: DriverReport;
}

type Called = { outcome: string; milliseconds: number };

export async function runHil(agent: AgentClient, force: boolean): Promise<HilResults> {
  const hello = await agent.greet();
  // Flash that holds no store is formatted: encrypted flash that was never written reads as noise.
  const status = await agent.ask<Status>({ do: "status" }).catch((error: Error) => {
    if (force && /flash image/.test(error.message)) return undefined;
    throw /flash image/.test(error.message)
      ? new PakeError("DATA_INVALID", `${error.message}. --force erases it`)
      : error;
  });
  if (status?.provisioned && !force)
    throw new PakeError(
      "ALREADY_EXISTS",
      "the board is provisioned, and the run would destroy its verifier: --force allows that",
    );
  const results: HilResults = { checks: [], drivers: {}, milliseconds: {} };
  await checkDrivers(agent, hello, results);
  await timePrimitives(agent, hello, results);
  await checkDevice(agent, results, !status);
  return results;
}

async function checkDrivers(agent: AgentClient, hello: Hello, { checks }: HilResults): Promise<void> {
  const all = hello.drivers.flatMap(({ name, offers }, driver) =>
    casesOffered(offers).map((each) => ({ driver, name, each })),
  );
  const progress = progressBar("Checking the drivers");
  for (const [done, { driver, name, each }] of all.entries()) {
    const { primitive, ...verdict } = judge(
      each,
      (await agent.ask<Called>({ do: "call", driver, call: each.call })).outcome,
    );
    checks.push({ suite: `${name} ${primitive}`, ...verdict });
    progress(done + 1, all.length);
  }
}

async function attempt(checks: Check[], suite: string, name: string, action: () => Promise<void>): Promise<void> {
  try {
    await action();
    checks.push({ suite, name, outcome: "passed" });
  } catch (error) {
    checks.push({ suite, name, outcome: "failed", detail: (error as Error).message });
  }
}

async function timePrimitives(agent: AgentClient, hello: Hello, results: HilResults): Promise<void> {
  const variable = casesFor("p256").find(({ name }) => name === "multiply: aligned")?.call as DriverCall;
  const calls: Record<string, DriverCall> = {
    p256Fixed: { ...variable, args: variable.args.slice(0, 1) },
    p256Variable: variable,
    pbkdf2: { primitive: "pbkdf2-sha256", method: "derive", size: 80, args: ["01020304", "05".repeat(16), 1000] },
  };
  for (const [key, call] of Object.entries(calls))
    for (const [driver, { name, offers }] of hello.drivers.entries()) {
      if (!offers[call.primitive]?.includes(call.method)) continue;
      await attempt(results.checks, "timings", `${name} ${key}`, async () => {
        const { outcome, milliseconds } = await agent.ask<Called>({ do: "call", driver, call });
        if (outcome === "!NOT_SUPPORTED") return;
        assert.equal(outcome, runCall(nobleDriver, call));
        results.milliseconds[`${name} ${key}`] = Math.round(10 * milliseconds) / 10;
      });
    }
}

async function checkDevice(agent: AgentClient, results: HilResults, format: boolean): Promise<void> {
  const step = (suite: string, name: string, action: () => Promise<void>): Promise<void> =>
    attempt(results.checks, suite, name, action);
  const made = provision(new KeyStore(nodeHost, new MemoryFlash()));
  const [verifier, salt] = [made.verifier, made.salt].map((bytes) => Buffer.from(bytes).toString("hex"));
  const pair = (code = made.passcode as number): Promise<Session> =>
    commission({ host: nodeHost, link: agent.link(), code });
  const status = (): Promise<Status> => agent.ask({ do: "status" });
  const draw = (): Promise<string> => agent.ask({ do: "random", size: 32 });

  async function pairAndEcho(): Promise<void> {
    const start = performance.now();
    const session = await pair();
    results.milliseconds.handshake = Math.round(performance.now() - start);
    try {
      assert.deepEqual(await session.call("echo", made.verifier), made.verifier);
    } finally {
      session.close();
    }
    const { attempts, served } = await status();
    assert.equal(attempts, 0);
    results.drivers = served;
  }

  const drawn = [await draw(), await draw()];
  await step("flash", "stores a verifier", async () => {
    await agent.ask({ do: "provision", verifier, salt, iterations: made.iterations, format });
    await agent.ask({ do: "start" });
  });
  await step("handshake", "the right code opens a session", pairAndEcho);
  await step("handshake", "a wrong code costs one attempt", async () => {
    await assert.rejects(pair(made.passcode === 1 ? 2 : 1), (error) => hasCode(error, "WRONG_CODE"));
    assert.equal((await status()).attempts, 1);
  });
  await step("flash", "the attempt survives a reset", async () => {
    await agent.reset();
    drawn.push(await draw(), await draw());
    await agent.ask({ do: "start" });
    assert.equal((await status()).attempts, 1);
  });
  await step("flash", "the verifier survives a reset", async () => {
    assert.ok((await status()).provisioned, "the verifier is gone");
    await pairAndEcho();
  });
  await step("randomness", "does not repeat, across a reset either", async () => assert.equal(new Set(drawn).size, 4));
  await step("flash", "the verifier can be destroyed", async () => {
    await agent.ask({ do: "clean" });
    assert.equal((await status()).provisioned, false);
  });
}
