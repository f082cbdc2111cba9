import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

const BINARY = resolve(
  process.env.BOTGATE_BIN ?? fileURLToPath(new URL("../../../target/debug/botgate", import.meta.url)),
);
const START_DEADLINE_MS = 60_000;

/**
 * Runs the binary in an empty folder, and waits for a line of its output or log that says it is ready.
 * @param {RegExp} ready its first group is the address
 * @param {...string} args
 * @returns {Promise<{origin: string, line: string, folder: string, stop: () => Promise<void>}>}
 */
export async function startBotgate(ready, ...args) {
  const folder = await mkdtemp(join(tmpdir(), "botgate-browser-"));
  // A killed process cannot remove its temporary files, so they go in the folder too.
  const env = { ...process.env, TMPDIR: folder };
  const child = spawn(BINARY, args, { cwd: folder, env, stdio: ["ignore", "pipe", "pipe"] });
  const ended = once(child, "close").then(([code, signal]) => `exit ${code ?? signal}`, String);
  let log = "";
  child.stderr.on("data", (chunk) => (log += chunk));

  async function stop() {
    child.kill("SIGKILL");
    await ended;
    await rm(folder, { recursive: true, force: true });
  }

  const printed = new Promise((found) => {
    for (const stream of [child.stdout, child.stderr]) {
      createInterface(stream).on("line", (line) => ready.test(line) && found(line));
    }
  });
  const deadline = setTimeout(() => child.kill("SIGKILL"), START_DEADLINE_MS);
  const line = await Promise.race([printed, ended.then(() => null)]);
  clearTimeout(deadline);
  if (line) return { origin: `http://${ready.exec(line)[1]}`, line, folder, stop };

  await stop();
  throw new Error(`${BINARY} ${args.join(" ")} printed no address (${await ended})\n${log}`);
}

export async function startDemo(listen = "127.0.0.1:0") {
  const demo = await startBotgate(/http:\/\/([\d.:]+)\/console/, "demo", "--listen", listen);
  return { ...demo, token: /token (\w+)/.exec(demo.line)[1] };
}
