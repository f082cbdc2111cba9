// A real Bot Framework bot holds a conversation through the binary.
import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { after, before, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';

import { startBot } from './bot-framework-bot.js';

const BINARY = process.env.BOTGATE_BIN ?? 'target/debug/botgate';
const FREE = '127.0.0.1:0';
const options = { timeout: 120_000 };

let folder, simulator, addresses, bot, config;

before(async () => {
  folder = await mkdtemp(join(tmpdir(), 'botgate-bot-framework-'));
  const args = ['simulate', '--json', '--listen', FREE, '--platform-listen', FREE, '--ca-file', join(folder, 'ca.pem')];
  simulator = spawn(BINARY, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  await once(simulator, 'spawn');
  const { value: line } = await createInterface(simulator.stdout)[Symbol.asyncIterator]().next();
  assert.ok(line, 'the simulator ended before it printed its addresses');
  addresses = JSON.parse(line);
  assert.match(addresses.csdsDomain, /^127\.0\.0\.1:\d+$/);

  bot = await startBot();
  const support = {
    id: 'support',
    account: '1234567',
    agents: [{ username: 'bot1', password: 'bot1-password' }],
    fallback: { skill: 'Humans' },
    backend: { type: 'direct-line', url: bot.url, secret: 'unchecked' },
  };
  const platform = { csds_domain: addresses.csdsDomain };
  config = join(folder, 'botgate.json');
  await writeFile(config, JSON.stringify({ listen: FREE, tls: { extra_ca_file: 'ca.pem' }, platform, bots: [support] }));
});

after(async () => {
  bot?.stop();
  await stop(simulator);
  await rm(folder, { recursive: true });
});

async function stop(child) {
  if (child.kill('SIGKILL')) await once(child, 'exit');
}

async function control(path, body) {
  const response = await fetch(`${addresses.control}/sim${path}`, body && { method: 'POST', body: JSON.stringify(body) });
  const answer = await response.json();
  assert.ok(response.ok, answer.error);
  return answer;
}

/** What the bot did in an entry of the transcript: a text, a card or a transfer. */
function deed({ kind, from, event, skill }) {
  if (kind === 'transferred') return `[transfer] ${skill}`;
  return from === 'bot' ? (event?.message ?? event?.content) : undefined;
}

test('check --connect accepts the bridge, which has no token routes', options, async () => {
  const { stdout } = await promisify(execFile)(BINARY, ['check', '--connect', '--config', config]);
  assert.match(stdout, /# ok +support: service: .*no token routes/);
});

test('several replies, a card and its click, a proactive message and a handoff', options, async (t) => {
  const gateway = spawn(BINARY, ['run', '--config', config], { stdio: ['ignore', 'ignore', 'pipe'] });
  t.after(() => stop(gateway));
  let log = '';
  gateway.stderr.on('data', (chunk) => (log += chunk));

  const { id } = await control('/conversations', {});
  const say = (text, metadata) => control(`/conversations/${id}/messages`, { text, metadata });
  let read = 0;
  async function next(count) {
    for (const deadline = Date.now() + 45_000; Date.now() < deadline; await sleep(20)) {
      const deeds = (await control(`/conversations/${id}`)).entries.map(deed).filter(Boolean).slice(read);
      if (deeds.length < count) continue;
      read += deeds.length;
      return deeds;
    }
    assert.fail(`timed out waiting for the bot\n${log}`);
  }

  await say('hello');
  assert.deepEqual(await next(3), ['One', 'Two', 'Three']);
  assert.equal(bot.received[0].channelData.context.lpEvent.event.message, 'hello');

  await say('card');
  const [{ elements }] = await next(1);
  assert.deepEqual(elements.map(({ text, title }) => text ?? title), ['Parcel 7', 'In transit', 'Track']);
  const { actions, metadata } = elements[2].click;
  await say(actions[0].text, metadata);
  assert.deepEqual(await next(1), ['Tracking parcel 7']);

  await bot.speak('Your parcel has arrived.');
  assert.deepEqual(await next(1), ['Your parcel has arrived.']);

  await say('agent');
  assert.deepEqual(await next(2), ['A colleague will take over.', '[transfer] Billing']);
  assert.deepEqual(bot.received.map(({ text, value }) => text ?? value), ['hello', 'card', { parcel: 7 }, 'agent']);
});
