// A bot on Microsoft's SDK behind offline-directline, both on loopback.
import { once } from 'node:events';

import builder from 'botbuilder';
import express from 'express';
import bridge from 'offline-directline';

const { CardFactory, CloudAdapter, ConfigurationBotFrameworkAuthentication, EventFactory, MessageFactory, TurnContext } = builder;

async function listen() {
  const app = express();
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  return { app, server, origin: `http://127.0.0.1:${server.address().port}` };
}

async function answer(context) {
  const { text, value } = context.activity;
  if (value) {
    await context.sendActivity(`Tracking parcel ${value.parcel}`);
  } else if (text === 'card') {
    const track = { type: 'postBack', title: 'Track', value: { parcel: 7 } };
    await context.sendActivity(MessageFactory.attachment(CardFactory.heroCard('Parcel 7', 'In transit', [], [track])));
  } else if (text === 'agent') {
    await context.sendActivity(EventFactory.createHandoffInitiation(context, { skill: 'Billing' }));
    await context.sendActivity('A colleague will take over.');
  } else {
    await context.sendActivity({ type: 'typing' });
    for (const line of ['One', 'Two', 'Three']) await context.sendActivity(line);
  }
}

export async function startBot() {
  // With no app id, the SDK checks no token and fetches none.
  const adapter = new CloudAdapter(new ConfigurationBotFrameworkAuthentication({}));
  const [bot, directLine] = await Promise.all([listen(), listen()]);
  const received = [];
  bot.app.post('/api/messages', express.json(), (request, response) =>
    adapter.process(request, response, async (context) => {
      if (context.activity.type !== 'message') return;
      received.push(context.activity);
      await answer(context);
    }),
  );
  // The package's own initializeRoutes would listen on every interface.
  const routes = bridge.getRouter(directLine.origin, `${bot.origin}/api/messages`);
  directLine.app.use(routes);
  directLine.app.use('/v3', routes);

  return {
    url: `${directLine.origin}/v3/directline`,
    received,
    speak(text) {
      const reference = TurnContext.getConversationReference(received.at(-1));
      return adapter.continueConversationAsync('', reference, (context) => context.sendActivity(text));
    },
    stop() {
      for (const { server } of [bot, directLine]) server.close().closeAllConnections();
    },
  };
}
