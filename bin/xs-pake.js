#!/usr/bin/env node
import { createRequire } from "node:module";

// require() reads a module's imports without the thread pool, and so in less time than import.
const MAIN = "../dist/tools/cli/main.js";
const { main } = process.features.require_module ? createRequire(import.meta.url)(MAIN) : await import(MAIN);
await main();
