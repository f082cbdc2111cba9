// Runs schemathesis against one of our own APIs, served by the binary in front of the simulator.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createInterface } from 'node:readline';

const BINARY = resolve(process.env.BOTGATE_BIN ?? 'target/debug/botgate');
const SCHEMATHESIS = resolve('.peers/python/bin/schemathesis');
const LOOPBACK = /^(http:\/\/)?127\.0\.0\.1:\d+$/;
export const FREE = '127.0.0.1:0';

// A developer's proxy or settings must not send anything elsewhere.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/_proxy$|^botgate_|^schemathesis_|^rust_log$/i.test(name)),
);

/** A temporary folder and a simulator. Everything started through it ends with the test `t`. */
export async function startSite(t) {
  const folder = await mkdtemp(join(tmpdir(), 'botgate-conformance-'));
  const children = [];
  t.after(async () => {
    for (const child of children.reverse()) if (child.kill('SIGKILL')) await once(child, 'exit');
    await rm(folder, { recursive: true });
  });

  async function start(program, args) {
    const child = spawn(program, args, { cwd: folder, env, stdio: ['ignore', 'pipe', 'pipe'] });
    const run = { child, output: '' };
    await once(child, 'spawn');
    children.push(child);
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (run.output += chunk));
    return run;
  }

  const simulation = await start(BINARY, ['simulate', '--json', '--listen', FREE, '--platform-listen', FREE, '--ca-file', 'ca.pem']);
  const simulator = await firstLine(simulation, 'stdout', (line) => line.csdsDomain);
  assert.match(simulator.csdsDomain, LOOPBACK);

  return {
    folder,
    /** `control`, `csdsDomain`, `jwksUrl` and `caFile`. */
    simulator,

    /** Starts `run` or `proxy` with `settings`, pointed at the simulator. Returns the origin of `api`, or the main one. */
    async serve(command, settings, api) {
      const platform = { ...settings.platform, csds_domain: simulator.csdsDomain };
      const config = { listen: FREE, ...settings, tls: { extra_ca_file: 'ca.pem' }, platform };
      await writeFile(join(folder, 'botgate.json'), JSON.stringify(config));
      const server = await start(BINARY, [command, '--config', 'botgate.json']);
      const { address } = await firstLine(server, 'stderr', (line) => line.message === 'listening' && line.api === api);
      return `http://${address}`;
    },

    /**
     * Fails unless every check passes on every operation of `spec`. `parameters` gives real values
     * for path parameters, and `config` is further lines of schemathesis.toml.
     */
    async conforms({ spec, origin, headers = {}, parameters = {}, config = '', examples = 15 }) {
      assert.match(origin, LOOPBACK);
      const fixed = Object.entries(parameters).map(([name, value]) => `"path.${name}" = ${JSON.stringify(value)}`);
      await writeFile(join(folder, 'schemathesis.toml'), ['[parameters]', ...fixed, config].join('\n'));
      const run = await start(SCHEMATHESIS, [
        ...['run', resolve(spec), '--url', origin, '--checks', 'all', '--no-color'],
        ...['--generation-deterministic', '--max-examples', String(examples), '--max-redirects', '0'],
        // These judge the machine's speed and the generator, not the API.
        ...['--suppress-health-check', 'all', '--request-timeout', '45'],
        ...Object.entries(headers).flatMap(([name, value]) => ['--header', `${name}: ${value}`]),
      ]);
      const [status] = await once(run.child, 'close');
      assert.equal(status, 0, run.output);
      const [, selected, total] = run.output.match(/Selected: (\d+)\/(\d+)/) ?? assert.fail(run.output);
      assert.equal(selected, total, run.output);
      assert.match(run.output, new RegExp(`Tested: ${total}\\b`));
      t.diagnostic(run.output.match(/\d+ generated.*/)?.[0]);
    },
  };
}

/** The first JSON line on one of a process's streams that is `wanted`. */
function firstLine(run, stream, wanted) {
  return new Promise((found, failed) => {
    const lines = createInterface(run.child[stream]);
    lines.on('line', (text) => {
      const line = text.startsWith('{') && JSON.parse(text);
      if (line && wanted(line)) found(line);
    });
    run.child.on('close', () => failed(new Error(`the process ended early:\n${run.output}`)));
  });
}
