// Sign-in, the view that the address names, and keeping that view fresh.

import { byId, setText } from "../shared/dom.js";
import { Api, messageOf } from "./api.js";
import { botPage } from "./bot-page.js";
import { overview } from "./overview.js";
import { tester } from "./tester.js";

/**
 * @typedef {object} View
 * @property {string} title
 * @property {HTMLElement[]} parts
 * @property {HTMLElement} focus takes the focus when the view opens
 * @property {() => Promise<unknown>} refresh
 */

const TOKEN_KEY = "botgate.token";
const REFRESH_MS = 3000;

const problem = byId("problem", HTMLElement);
const stage = byId("view", HTMLElement);
const form = byId("sign-in", HTMLFormElement);
const field = byId("token", HTMLInputElement);
const refusal = byId("refusal", HTMLElement);
const signOutButton = byId("sign-out", HTMLButtonElement);

/** @type {View | null} */
let view = null;
/** @type {number | undefined} */
let timer;

function open() {
  const token = sessionStorage.getItem(TOKEN_KEY);
  form.hidden = token !== null;
  signOutButton.hidden = token === null;
  setText(problem, "");
  view = token === null ? null : route(new Api(token, () => refuse(token)));
  stage.replaceChildren(...(view?.parts ?? []));
  document.title = `${view?.title ?? "Sign in"} · botgate console`;
  (view?.focus ?? field).focus();
  refresh();
}

/** @param {Api} api */
function route(api) {
  const [, id, testing] = /^#\/bots\/(\w[\w.-]*)(\/tester)?$/.exec(location.hash) ?? [];
  if (!id) return overview(api);
  return testing ? tester(api, id) : botPage(api, id, refresh);
}

async function refresh() {
  clearTimeout(timer);
  const refreshed = view;
  if (!refreshed || document.hidden) return;
  const trouble = await refreshed.refresh().then(() => "", messageOf);
  if (refreshed !== view) return;
  setText(problem, trouble && `${trouble} What you see may be out of date.`);
  clearTimeout(timer);
  timer = setTimeout(refresh, REFRESH_MS);
}

/** @param {string} token */
function refuse(token) {
  if (sessionStorage.getItem(TOKEN_KEY) === token) signOut("The gateway no longer takes your token.");
}

/** @param {string} reason */
function signOut(reason) {
  sessionStorage.removeItem(TOKEN_KEY);
  setText(refusal, reason);
  open();
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const token = field.value.trim();
  let isWrong = false;
  setText(refusal, "");
  try {
    await new Api(token, () => (isWrong = true)).bots();
  } catch (error) {
    setText(refusal, isWrong ? "That is not the admin token." : messageOf(error));
    field.select();
    return;
  }
  sessionStorage.setItem(TOKEN_KEY, token);
  field.value = "";
  open();
});

signOutButton.addEventListener("click", () => signOut(""));
addEventListener("hashchange", open);
document.addEventListener("visibilitychange", refresh);
open();
