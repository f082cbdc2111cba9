// schemathesis checks the admin API against its description.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';

import { startSite } from './api-conformance.js';

const TOKEN = 'admin-token-for-tests';
const headers = { Authorization: `Bearer ${TOKEN}` };

/** A Custom Endpoint bot that fails on the text "fail". */
async function startBot(t) {
  const server = createServer(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    const reply = { response: body.includes('"fail"') ? 7 : [{ type: 'TEXT', data: { message: 'Hello' } }] };
    const state = request.url.endsWith('/state') ? { state: 'online', version: '1' } : ['draft'];
    response.setHeader('content-type', 'application/json');
    response.end(JSON.stringify(request.method === 'GET' ? state : reply));
  });
  t.after(() => server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

async function post(url, body) {
  const response = await fetch(url, { method: 'POST', body: JSON.stringify(body) });
  assert.ok(response.ok, `${url}: ${response.status}`);
  return response.json();
}

test('schemathesis finds nothing in the admin API', { timeout: 240_000 }, async (t) => {
  const site = await startSite(t);
  const backend = { type: 'custom-endpoint', url: await startBot(t), bot_id: 'bot', client_id: 'app-client-id', client_secret: 'app-client-secret' };
  const support = { id: 'support', account: '1234567', agents: [{ username: 'bot1', password: 'bot1-password' }], fallback: { skill: 'Humans' }, backend };
  const origin = await site.serve('run', { admin: { token: TOKEN }, bots: [support] });

  // So that the lists have items whose shape can be judged.
  for (const text of ['fail', 'fail', 'hello', 'hello']) {
    const { id } = await post(`${site.simulator.control}/sim/conversations`, {});
    await post(`${site.simulator.control}/sim/conversations/${id}/messages`, { text });
  }
  const bot = async () => (await fetch(`${origin}/admin/v1/bots/support`, { headers, signal: t.signal })).json();
  while ((await bot()).totals?.escalated !== 2) await sleep(100);

  await site.conforms({ spec: 'openapi/admin.yaml', origin, headers, parameters: { bot: 'support' } });
});
