export { printable, table } from "../terminal.js";

export interface JsonFlag {
  json?: boolean;
}

export function printResult({ json }: JsonFlag, result: object, text: string): void {
  console.log(json ? JSON.stringify(result) : text);
}
