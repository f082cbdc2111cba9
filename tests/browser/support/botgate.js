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
 * Runs the binary in an empty folder, and waits for the address that it prints.
 * @param {...string} args
 * @returns {Promise<{origin: string, stop: () => Promise<void>}>}
 */
export async function startBotgate(...args) {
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
    createInterface(child.stdout).on("line", (line) => {
      const address = /http:\/\/127\.0\.0\.1:\d+/.exec(line);
      if (address) found(address[0]);
    });
  });
  const deadline = setTimeout(() => child.kill("SIGKILL"), START_DEADLINE_MS);
  const origin = await Promise.race([printed, ended.then(() => null)]);
  clearTimeout(deadline);
  if (origin) return { origin, stop };

  await stop();
  throw new Error(`${BINARY} ${args.join(" ")} printed no address (${await ended})\n${log}`);
}

export function startDemo(listen = "127.0.0.1:0") {
  return startBotgate("demo", "--listen", listen);
}
