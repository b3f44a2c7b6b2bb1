// The Node half of tests/support/node.py. The two talk in lines of JSON, on stdin and stdout.

import { webcrypto } from "node:crypto";
import { createInterface } from "node:readline";

// Debian 12 has Node 18, where Web Crypto is not yet a global.
globalThis.crypto ??= webcrypto;

const input = createInterface({ input: process.stdin });
const lines = input[Symbol.asyncIterator]();
const receive = async () => JSON.parse((await lines.next()).value);
const send = (message) => console.log(JSON.stringify(message));

/** Has the test take a step, such as playing the person. Resolves to what the step returns. */
export function ask(step, ...values) {
  send({ step, values });
  return receive();
}

/** Calls `play` with the scenario and settings that the test names, and reports its result. */
export async function run(play) {
  const { scenario, settings } = await receive();
  send({ result: await play(scenario, settings) });
  input.close();
}
