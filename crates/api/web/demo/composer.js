import { byId, submitOnEnter } from "../shared/dom.js";
import { icon } from "../shared/icons.js";

/** @import { Message } from "./simulator.js" */

const TYPING_PAUSE_MS = 3000;
const SAMPLE_LOCATION = { type: "map", la: 51.4779, lo: -0.0015 };

/**
 * Wires up the message field and its buttons.
 * @param {HTMLTextAreaElement} field
 * @param {(message: Message) => Promise<boolean>} send resolves to whether the message went
 * @param {(typing: boolean) => void} onTyping
 */
export function setUpComposer(field, send, onTyping) {
  const form = byId("composer", HTMLFormElement);
  const stopTyping = watchTyping(field, onTyping);

  byId("send", HTMLButtonElement).append(icon("send"));
  submitOnEnter(field);
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    field.focus();
    const text = field.value.trim();
    if (!text) return;
    field.value = "";
    stopTyping();
    if (!(await send({ text }))) field.value = field.value ? `${text}\n${field.value}` : text;
  });

  const shareLocation = byId("share-location", HTMLButtonElement);
  shareLocation.append(icon("pin"));
  shareLocation.addEventListener("click", () => send({ richContent: SAMPLE_LOCATION }));

  const picker = byId("file", HTMLInputElement);
  const shareFile = byId("share-file", HTMLButtonElement);
  shareFile.append(icon("file"));
  shareFile.addEventListener("click", () => picker.click());
  picker.addEventListener("change", () => {
    const name = picker.files?.[0]?.name;
    picker.value = "";
    if (name) send({ file: describeFile(name) });
  });
}

/**
 * A bot is only told that a file arrived, so its contents are never read.
 * @param {string} name
 */
function describeFile(name) {
  const fileType = /\.(\w+)$/.exec(name)?.[1]?.toUpperCase() ?? "BIN";
  return { caption: name, fileType, relativePath: `/demo/${encodeURIComponent(name)}` };
}

/**
 * @param {HTMLTextAreaElement} field
 * @param {(typing: boolean) => void} onTyping
 * @returns {() => void} ends the typing state early
 */
function watchTyping(field, onTyping) {
  /** @type {number | undefined} */
  let timer;
  const stop = () => {
    if (timer === undefined) return;
    clearTimeout(timer);
    timer = undefined;
    onTyping(false);
  };
  field.addEventListener("input", () => {
    if (timer === undefined) onTyping(true);
    clearTimeout(timer);
    timer = setTimeout(stop, TYPING_PAUSE_MS);
  });
  return stop;
}
