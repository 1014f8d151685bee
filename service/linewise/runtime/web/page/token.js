// Asking for a token: to read, where the service wants one, and to make changes.

import { changeToken, get, Refusal, readToken } from "./lib/api.js";
import { ask } from "./lib/dialog.js";
import { byId, h } from "./lib/dom.js";
import { checkbox, input } from "./lib/fields.js";
import { sentence } from "./lib/words.js";
import { pollNow } from "./live.js";

const tokenField = () => input("token", "Token", { type: "password", required: true });
const keepField = () => checkbox("keep", "Keep it in this browser");

export function setUpToken() {
  // A display with no keyboard is given /#token=..., which a browser never sends to a server.
  const given = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get("token");
  if (given) {
    readToken.use(given, false);
    history.replaceState(null, "", location.pathname + location.search);
  }
  const form = h(
    "form.fields",
    h("p", { id: "token-reason" }),
    tokenField(),
    h("button.primary", "Open"),
    keepField(),
  );
  const title = "Enter the access token";
  const heading = h("div.heading", h("h2", title));
  document.body.append(h("dialog", { id: "token", "aria-label": title }, heading, form));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const { token, keep } = form.elements;
    readToken.use(token.value.trim(), keep.checked);
    token.value = "";
    pollNow();
  });
}

export function drawToken({ connection, refusal }) {
  const dialog = byId("token");
  if (connection !== "refused") return dialog.close();
  if (changeToken.text) return lock(); // It may have been replaced, and the other may still do.
  byId("token-reason").textContent = reason(refusal);
  if (!dialog.open) dialog.showModal();
}

function reason(refusal) {
  // A service that has no token cannot take one, and says how to set it.
  if (refusal.includes("LINEWISE_HTTP_TOKEN")) return `${sentence(refusal)}.`;
  return readToken.text
    ? "That token was not accepted."
    : "Whoever runs the service set it as LINEWISE_HTTP_TOKEN.";
}

export function lockButton({ status }) {
  if (status?.changes === "needs token") {
    return h("button", { "data-action": "unlock" }, "Unlock changes…");
  }
  return changeToken.text !== null && h("button", { "data-action": "lock" }, "Lock");
}

export function lock() {
  changeToken.use(null);
  pollNow();
}

export function unlock() {
  const hint = h("p", "Whoever runs the service set it as LINEWISE_HTTP_CHANGE_TOKEN.");
  const fields = [hint, tokenField(), keepField()];
  ask("Enter the token for changes", fields, "Unlock", async ({ token, keep }) => {
    const status = await get("status", undefined, token.trim()).catch((error) => {
      if (error.status !== 401) throw error;
    });
    if (status?.changes !== "allowed") throw new Refusal(403, "that token cannot make changes");
    changeToken.use(token.trim(), keep);
    pollNow();
  });
}
