// schemathesis checks the command API against its description.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';

import { FREE, startSite } from './api-conformance.js';

const ACCOUNT = '1234567';

/** A Custom Endpoint bot that is online. No consumer speaks, so it is asked nothing else. */
async function startBot(t) {
  const server = createServer((request, response) => {
    response.setHeader('content-type', 'application/json');
    response.end(JSON.stringify(request.url.endsWith('/state') ? { state: 'online', version: '1' } : ['draft']));
  });
  t.after(() => server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

async function post(url, body, headers = {}) {
  const response = await fetch(url, { method: 'POST', headers, body: JSON.stringify(body) });
  assert.ok(response.ok, `${url}: ${response.status}`);
  return response.json();
}

test('schemathesis finds nothing in the command API', { timeout: 300_000 }, async (t) => {
  const site = await startSite(t);
  const backend = { type: 'custom-endpoint', url: await startBot(t), bot_id: 'bot', client_id: 'app-client-id', client_secret: 'app-client-secret' };
  const credentials = { username: 'bot1', password: 'bot1-password' };
  const bots = [{ id: 'support', account: ACCOUNT, agents: [credentials], backend }];
  // Made-up users would only wait their turn at the platform.
  const origin = await site.serve('run', { commands: { listen: FREE, other_users: false }, bots }, 'commands');
  const base = `${origin}/api/v1/account/${ACCOUNT}`;
  const { bearer } = await post(`${base}/login`, { authType: 'USER_PASS', credentials });
  const headers = { Authorization: `Bearer ${bearer}` };

  async function held() {
    const { id } = await post(`${site.simulator.control}/sim/conversations`, {});
    while (!(await fetch(`${base}/conversation/${id}/command`, { headers, signal: t.signal })).ok) await sleep(100);
    return id;
  }

  // Each operation gets a conversation of its own, which no other can end or fill.
  const config = [];
  for (const id of ['sendMessages', 'transfer', 'close', 'setTtr', 'setSdes', 'setTyping']) {
    config.push('[[operations]]', `include-operation-id = "${id}"`, `parameters = { "path.conversationId" = "${await held()}" }`);
    // The spec does not repeat the platform's rules for cards and metadata.
    const refusals = ['401', '404', '409', '429', ...(id === 'sendMessages' ? ['400'] : [])];
    config.push(`checks.positive_data_acceptance.expected-statuses = ${JSON.stringify(['2xx', ...refusals])}`);
  }

  // So that there are records in every state whose shape can be judged.
  const conversationId = await held();
  const give = (route, body) => post(`${base}/conversation/${conversationId}/${route}?ttl=120`, body, headers);
  const { commandId } = await give('transfer', { skill: 'No such skill' });
  await give('messages', { messages: ['Hello'] });
  await give('messages', { messages: [{ delay: 300 }] });

  const parameters = { accountId: ACCOUNT, conversationId, commandId };
  await site.conforms({ spec: 'openapi/commands.yaml', origin, headers, parameters, config: config.join('\n') });
});
