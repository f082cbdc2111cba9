// What a transcript is made of, and the wording of the entries that are not messages.

import { asFields, asList, asText } from "./loose.js";

/** @import { IconName } from "./icons.js" */
/** @import { Fields } from "./loose.js" */

/**
 * @typedef {"consumer" | "bot" | "human" | "system"} Sender
 *
 * @typedef {object} EventEntry
 * @property {"event"} kind
 * @property {number} at
 * @property {Sender} from
 * @property {number | null} sequence
 * @property {"ALL" | "AGENTS_AND_MANAGERS"} audience
 * @property {Fields} event the platform's messaging event
 *
 * @typedef {{kind: "joined", agent: string, from: "bot" | "human"}} Joined
 * @typedef {{kind: "transferred", skill: string, agentId: string | null, metadata: unknown[]}} Transferred
 * @typedef {{kind: "ttr", ttrType: string, value: number | null}} TtrChanged
 * @typedef {{kind: "closed", by: "agent" | "consumer", survey: boolean}} Closed
 * @typedef {Joined | Transferred | TtrChanged | Closed} Change
 * @typedef {EventEntry | Change} Entry
 *
 * @typedef {{icon: IconName, text: string, tone?: "good" | "warn" | "bad"}} Notice
 */

/**
 * @param {Change} change
 * @returns {Notice}
 */
export function describeChange(change) {
  switch (change.kind) {
    case "joined": {
      const who = change.from === "bot" ? `${change.agent} (bot)` : change.agent;
      return { icon: "person", text: `${who} joined` };
    }
    case "transferred":
      return { icon: "handover", text: describeTransfer(change), tone: "good" };
    case "ttr":
      return { icon: "clock", text: `Time to respond set to ${describeTtr(change)}`, tone: "warn" };
    case "closed": {
      const survey = change.survey ? ", with a survey" : "";
      return { icon: "done", text: `Conversation closed by the ${change.by}${survey}`, tone: "good" };
    }
  }
}

/** @param {TtrChanged} change */
function describeTtr({ ttrType, value }) {
  if (ttrType === "CUSTOM") return `${value} seconds`;
  if (ttrType === "MANUAL" && value) return new Date(value).toLocaleString();
  return ttrType.toLowerCase();
}

/** @param {Transferred} transfer */
function describeTransfer({ skill, agentId, metadata }) {
  const target = agentId ? `agent ${agentId} in ${skill}` : skill;
  const reason = asList(metadata)
    .map(asFields)
    .find((item) => item.type === "ActionReason")?.reason;
  return reason ? `Transferred to ${target} (${asText(reason)})` : `Transferred to ${target}`;
}
