// What a brand would otherwise write: a connector on LivePerson's node-agent-sdk, with keep-alive,
// history replay, de-duplication and ordering, but no journal. It reads the gateway's own
// configuration file, and sends the same frames and requests per turn.
"use strict";

const fs = require("node:fs");
const http = require("node:http");

/**
 * @typedef {(error: Error | null, body?: any) => void} Callback
 * @typedef {import("node:events") & Record<string, any>} Agent
 * @typedef {{sequence?: number, dialogId: string, originatorMetadata?: {role?: string},
 *   event: {type: string, message?: unknown}}} Event
 * @typedef {{next: number, created: boolean, busy: boolean, replaying: boolean, queue: Event[],
 *   early: Event[]}} Conversation
 */

/** @type {{Agent: new (options: object) => Agent}} */
const { Agent } = require(process.env.AGENT_SDK ?? "");
const settings = JSON.parse(fs.readFileSync(process.argv[2] ?? "", "utf8"));
const [bot] = settings.bots;
const domain = settings.platform.csds_domain;
const backend = new URL(bot.backend.url);
const conversationsPath = `/v1/bots/${bot.backend.bot_id}/environments/draft/conversations`;
const keepAlive = new http.Agent({ keepAlive: true });
let token = "";

async function renewToken() {
  const { client_id, client_secret } = bot.backend;
  const answer = await fetch(`https://${domain}/sentinel/api/account/${bot.account}/app/token?v=1.0`, {
    method: "POST",
    body: new URLSearchParams({ grant_type: "client_credentials", client_id, client_secret }),
  });
  token = /** @type {{access_token: string}} */ (await answer.json()).access_token;
}

/**
 * @param {string} method
 * @param {string} path
 * @param {object} body
 * @returns {Promise<string>}
 */
function callBot(method, path, body) {
  return new Promise((resolve, reject) => {
    const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
    const { hostname, port } = backend;
    const options = { hostname, port, method, path, headers, agent: keepAlive, timeout: 60_000 };
    const request = http.request(options, (response) => {
      let text = "";
      response.setEncoding("utf8");
      response.on("data", (chunk) => (text += chunk));
      response.on("end", () => {
        const status = response.statusCode ?? 0;
        return status < 300 ? resolve(text) : reject(new Error(`the bot answered ${status}`));
      });
    });
    request.on("error", reject).on("timeout", () => request.destroy(new Error("timeout")));
    request.end(JSON.stringify(body));
  });
}

/** @param {Error | null} error */
function report(error) {
  if (error) console.error(error);
}

/** @param {{username: string, password: string}} user */
function serve({ username, password }) {
  const agent = new Agent({ accountId: bot.account, username, password, csdsDomain: domain });
  /** @type {Map<string, Conversation>} */
  const conversations = new Map();

  /**
   * @param {string} dialogId
   * @param {object} event
   */
  const publish = (dialogId, event) =>
    new Promise((resolve, reject) => {
      /** @type {Callback} */
      const done = (error, body) => (error ? reject(error) : resolve(body));
      agent.publishEvent({ dialogId, event }, done);
    });

  /**
   * @param {string} id
   * @param {Conversation} conversation
   * @param {Event} lpEvent
   */
  async function answer(id, conversation, lpEvent) {
    const receipt = { type: "AcceptStatusEvent", status: "READ", sequenceList: [lpEvent.sequence] };
    agent.publishEvent({ dialogId: id, event: receipt }, report);
    if (!conversation.created) {
      await callBot("PUT", `${conversationsPath}/${id}`, { sdes: {}, context: { type: "MESSAGING" } });
      conversation.created = true;
    }
    const data = { message: lpEvent.event.message };
    const event = { type: "TEXT", source: "CONSUMER", data, context: { lpEvent } };
    const reply = JSON.parse(await callBot("POST", `${conversationsPath}/${id}/events`, event));
    for (const item of reply.response) {
      await publish(id, { type: "ContentEvent", contentType: "text/plain", message: item.data.message });
    }
  }

  /**
   * @param {string} id
   * @param {Conversation} conversation
   */
  async function work(id, conversation) {
    if (conversation.busy) return;
    conversation.busy = true;
    for (let event; (event = conversation.queue.shift()); ) {
      await answer(id, conversation, event).catch(report);
    }
    conversation.busy = false;
  }

  /**
   * @param {Conversation} conversation
   * @param {Event} event
   */
  function take(conversation, event) {
    if (event.sequence === undefined || event.sequence < conversation.next) return;
    conversation.next = event.sequence + 1;
    if (event.event.type === "ContentEvent" && event.originatorMetadata?.role === "CONSUMER") {
      conversation.queue.push(event);
    }
  }

  /**
   * Reads what live delivery missed. On joining, what an agent has answered stays answered.
   * @param {string} id
   * @param {Conversation} conversation
   */
  function replay(id, conversation) {
    conversation.replaying = true;
    /** @type {Callback} */
    const done = (error) => {
      report(error);
      const events = conversation.early.splice(0).sort((a, b) => (a.sequence ?? 0) - (b.sequence ?? 0));
      const spoken = events.findLast(
        (event) => event.event.type === "ContentEvent" && event.originatorMetadata?.role === "ASSIGNED_AGENT",
      );
      if (conversation.next === 0) conversation.next = spoken?.sequence ?? 0;
      conversation.replaying = false;
      events.forEach((event) => take(conversation, event));
      work(id, conversation);
    };
    agent.subscribeMessagingEvents({ dialogId: id, fromSeq: conversation.next }, done);
  }

  agent.on("connected", () => {
    agent.setAgentState({ availability: "ONLINE" }, report);
    agent.subscribeExConversations({ agentIds: [agent.agentId], convState: ["OPEN"] }, report);
    agent.subscribeRoutingTasks({}, report);
    conversations.forEach((conversation, id) => replay(id, conversation));
  });
  agent.on("routing.RoutingTaskNotification", ({ changes }) => {
    for (const change of changes) {
      for (const { ringId, ringState } of change.result.ringsDetails ?? []) {
        if (ringState === "WAITING") agent.updateRingState({ ringId, ringState: "ACCEPTED" }, report);
      }
    }
  });
  agent.on("cqm.ExConversationChangeNotification", ({ changes }) => {
    for (const { type, result } of changes) {
      if (type === "DELETE") {
        conversations.delete(result.convId);
      } else if (!conversations.has(result.convId)) {
        const conversation = { next: 0, created: false, busy: false, replaying: false, queue: [], early: [] };
        conversations.set(result.convId, conversation);
        replay(result.convId, conversation);
      }
    }
  });
  agent.on("ms.MessagingEventNotification", ({ dialogId, changes }) => {
    const conversation = conversations.get(dialogId);
    if (!conversation) return;
    if (conversation.replaying) {
      conversation.early.push(...changes);
      return;
    }
    for (const event of changes) take(conversation, event);
    work(dialogId, conversation);
  });
  agent.on("error", report);
  agent.on("closed", () => setTimeout(() => agent.reconnect(), 1000));
  setInterval(() => agent.connected && agent.getClock({}, report), 30_000);
}

renewToken().then(() => {
  setInterval(renewToken, 30 * 60_000);
  bot.agents.forEach(serve);
});
