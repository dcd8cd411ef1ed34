export { Agent, type AgentOptions } from "./hil/agent.js";
