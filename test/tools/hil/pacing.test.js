// hil's line into a UART's small buffer, which a busy board empties late.
import { createHash } from "node:crypto";
import * as assert from "uvu/assert";
import { MemoryFlash, nodeHost } from "../../../dist/hosts/node/index.js";
import { Agent } from "../../../dist/modules/agent.js";
import { encodeLine } from "../../../dist/modules/hil/lines.js";
import { AgentClient } from "../../../dist/tools/hil/client.js";
import { ReceiveBuffer } from "../../../dist/tools/hil/line.js";
import { describe, rejects } from "../../support/harness.js";
import { needsRelease, released } from "../../support/released.js";

const CALL = { primitive: "sha256", method: "digest", size: 32, args: ["61".repeat(300)] };
const REQUEST = { do: "call", driver: 0, call: CALL };
const ANSWER = "32:" + createHash("sha256").update("a".repeat(300)).digest("hex");

function lineTo(AgentClass, readsAfter) {
  const buffer = new ReceiveBuffer();
  const line = {
    write(bytes) {
      buffer.add(bytes);
      setTimeout(() => agent.receive(buffer.take()), readsAfter);
    },
  };
  const write = (bytes) => setImmediate(() => line.onData(bytes));
  const agent = new AgentClass({ host: nodeHost, flash: new MemoryFlash(), write, reset() {} });
  return line;
}

async function answerThrough(client) {
  await client.greet();
  return (await client.ask(REQUEST)).outcome;
}

describe("hil's pacing", (test) => {
  test("a long line arrives whole, however late the board reads", async () =>
    assert.is(await answerThrough(new AgentClient(lineTo(Agent, 100))), ANSWER));

  test("the same line is lost if it is sent at once", async () => {
    const line = lineTo(Agent, 0);
    const client = new AgentClient(line);
    line.write(encodeLine({ id: 77, ...REQUEST }));
    line.write = () => {};
    await rejects(client.ask(REQUEST, 200, 77), "NO_ANSWER");
  });
});

describe("hil and the first release", needsRelease, (test) => {
  test("its agent is paced by pauses", async () => {
    const { Agent: FirstAgent } = await released("dist/modules/agent.js");
    assert.is(await answerThrough(new AgentClient(lineTo(FirstAgent, 0))), ANSWER);
  });
});
