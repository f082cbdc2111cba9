// Starting and stopping a bot, and testing its connection.

import { element, setText } from "../shared/dom.js";
import { icon } from "../shared/icons.js";
import { messageOf } from "./api.js";
import { panel } from "./live.js";

/** @import { Child } from "../shared/dom.js" */
/** @import { Api, Bot, CheckResult } from "./api.js" */

/**
 * @param {Api} api
 * @param {string} id
 * @param {() => void} askForRefresh
 */
export function botControls(api, id, askForRefresh) {
  const outcome = element("div", { class: "outcome", role: "status" });
  const check = element("button", { class: "button", type: "button" }, "Test connection");
  const power = element("button", { class: "button", type: "button", hidden: true });
  const tester = element("a", { class: "button primary", href: `#/bots/${id}/tester` }, "Open tester");
  const buttons = element("div", { class: "buttons" }, tester, check, power);
  /** @type {Bot | undefined} */
  let bot;
  let isChecking = false;

  /** @param {unknown} error */
  const report = (error) =>
    outcome.replaceChildren(element("p", { class: "problem", "data-tone": "bad" }, messageOf(error)));

  check.addEventListener("click", async () => {
    if (isChecking) return;
    isChecking = true;
    outcome.replaceChildren(panel("Connection test", element("span", { class: "badge" }, "Running…")));
    await api.check(id).then((result) => outcome.replaceChildren(findings(result)), report);
    isChecking = false;
  });

  power.addEventListener("click", async () => {
    if (!bot) return;
    const order = bot.stopped ? askToStart : askToStop;
    outcome.replaceChildren();
    await order(api, bot, buttons).catch(report);
    askForRefresh();
  });

  /** @param {Bot} current */
  function update(current) {
    bot = current;
    power.hidden = false;
    setText(power, bot.stopped ? "Start" : "Stop");
  }

  return { buttons, outcome, update };
}

/** @param {CheckResult} result */
function findings({ passed, steps }) {
  const verdict = (/** @type {boolean} */ good, /** @type {Child} */ picture) =>
    element(
      "span",
      { class: "badge", "data-tone": good ? "good" : "bad" },
      picture,
      good ? "Passed" : "Failed",
    );
  const rows = steps.map((step) =>
    element(
      "div",
      { class: "row" },
      element("b", {}, step.name),
      verdict(step.passed, icon(step.passed ? "check" : "alert")),
      element("p", { class: "note muted" }, step.detail),
    ),
  );
  return panel("Connection test", verdict(passed, null), element("div", { class: "rows" }, ...rows));
}

/**
 * @param {Api} api
 * @param {Bot} bot
 * @param {HTMLElement} host
 */
async function askToStart(api, { id }, host) {
  const effect = element(
    "p",
    {},
    "Its users log in, which ends any other session of theirs, and it takes conversations.",
  );
  if (await confirmed(host, `Start ${id}?`, "Start the bot", effect)) await api.start(id);
}

/**
 * @param {Api} api
 * @param {Bot} bot
 * @param {HTMLElement} host
 */
async function askToStop(api, { id, open_conversations: open }, host) {
  const handOver = element("input", { type: "checkbox", checked: true });
  const choice = `Hand its open conversations (${open}) to the fallback skill. Otherwise they wait, unanswered.`;
  const content = [
    element("p", {}, "It logs out on every replica, and stays stopped across restarts until you start it."),
    element("label", {}, handOver, choice),
  ];
  if (await confirmed(host, `Stop ${id}?`, "Stop the bot", ...content)) await api.stop(id, handOver.checked);
}

/**
 * @param {HTMLElement} host the dialog goes away with it
 * @param {string} question
 * @param {string} answer the label of the button that agrees
 * @param {...Child} content
 * @returns {Promise<boolean>}
 */
function confirmed(host, question, answer, ...content) {
  const cancel = element("button", { class: "button", type: "button", autofocus: true }, "Cancel");
  const agree = element("button", { class: "button primary", type: "button" }, answer);
  const buttons = element("div", { class: "buttons" }, cancel, agree);
  const dialog = element(
    "dialog",
    { "aria-label": question },
    element("h3", {}, question),
    ...content,
    buttons,
  );
  cancel.addEventListener("click", () => dialog.close());
  agree.addEventListener("click", () => dialog.close("agreed"));
  host.appendChild(dialog).showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "agreed");
    });
  });
}
