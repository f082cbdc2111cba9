// schemathesis checks the proxy against its description.
import assert from 'node:assert/strict';
import { generateKeyPairSync, sign } from 'node:crypto';
import { once } from 'node:events';
import { writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { test } from 'node:test';

import { FREE, startSite } from './api-conformance.js';

const ANSWER = {
  response: [
    { type: 'TEXT', data: { message: 'Hello' } },
    { type: 'DELAY', data: { seconds: 0.5 } },
    { type: 'STRUCTURED_CONTENT', data: { structuredContent: { type: 'text', text: 'Boots' } } },
    { type: 'ACTION', data: { name: 'CHANGE_TTR', parameters: { ttrType: 'URGENT' } } },
  ],
  analytics: { intents: [{ id: 'say hello', confidenceScore: 1 }] },
};

function appJwt(privateKey) {
  const claims = { iss: 'Sentinel', aud: '1234567', scope: 'thirdpartybots.customendpoint.bot', exp: Date.now() / 1000 + 3600 };
  const signed = [{ alg: 'RS256' }, claims].map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
  return `${signed}.${sign('sha256', Buffer.from(signed), privateKey).toString('base64url')}`;
}

test('schemathesis finds nothing in the proxy', { timeout: 240_000 }, async (t) => {
  let turns = 0;
  const bot = createServer(async (request, response) => {
    await request.toArray();
    if (request.method === 'POST') turns += 1;
    response.end(JSON.stringify(request.method === 'GET' ? { state: 'online' } : ANSWER));
  });
  t.after(() => bot.close().closeAllConnections());
  await once(bot.listen(0, '127.0.0.1'), 'listening');

  const site = await startSite(t);
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  await writeFile(join(site.folder, 'sentinel.pem'), publicKey.export({ type: 'spki', format: 'pem' }));
  const url = `http://127.0.0.1:${bot.address().port}`;
  const draft = { type: 'custom-endpoint', url, bot_id: 'bot', client_id: 'app-client-id', client_secret: 'app-client-secret' };
  const proxy = { listen: FREE, accounts: ['1234567'], public_key_file: 'sentinel.pem', bots: [{ id: 'orders', environments: { draft } }] };
  const origin = await site.serve('proxy', { proxy }, 'proxy');

  const headers = { Authorization: `Bearer ${appJwt(privateKey)}` };
  const created = await fetch(`${origin}/v1/bots/orders/environments/draft/conversations/c1`, { method: 'PUT', headers, body: '{}' });
  assert.equal(created.status, 200);
  const parameters = { botId: 'orders', environment: 'draft', conversationId: 'c1' };
  await site.conforms({ spec: 'openapi/proxy.yaml', origin, headers, parameters, examples: 40 });
  assert.ok(turns > 0, 'no generated event reached the bot');
});
