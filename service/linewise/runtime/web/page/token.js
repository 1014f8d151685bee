// Asking for the token, where the service wants one.

import { hasToken, useToken } from "./lib/api.js";
import { byId } from "./lib/dom.js";
import { sentence } from "./lib/words.js";

export function setUpToken(onToken) {
  // A display with no keyboard is given /#token=..., which a browser never sends to a server.
  const given = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get("token");
  if (given) {
    useToken(given, false);
    history.replaceState(null, "", location.pathname + location.search);
  }
  byId("token-form").addEventListener("submit", (event) => {
    event.preventDefault();
    const { token, keep } = event.target.elements;
    useToken(token.value.trim(), keep.checked);
    token.value = "";
    onToken();
  });
}

export function drawToken({ connection, refusal }) {
  const dialog = byId("token");
  if (connection !== "refused") return dialog.close();
  byId("token-reason").textContent = reason(refusal);
  if (!dialog.open) dialog.showModal();
}

function reason(refusal) {
  // A service that has no token cannot take one, and says how to set it.
  if (refusal.includes("LINEWISE_HTTP_TOKEN")) return `${sentence(refusal)}.`;
  return hasToken()
    ? "That token was not accepted."
    : "Whoever runs the service set it as LINEWISE_HTTP_TOKEN.";
}
