// Sending a change so that it takes effect once, however often it is tried.

import { post, Refusal } from "./api.js";

const PATIENCE_MS = 20_000;

/** In another page's frame, a click may not be what it seems. */
export const mayChange = ({ status }) => status?.changes === "allowed" && window.top === window;

/** A function that sends an event, or a list. A retry has the ids of the try that got no answer. */
export function sender() {
  const unanswered = new Map();
  return async (change) => {
    const key = JSON.stringify(change);
    if (!unanswered.has(key)) unanswered.set(key, [change].flat().map(withId));
    const receipt = await post("events", unanswered.get(key), PATIENCE_MS).catch((error) => {
      if (!(error instanceof Refusal)) {
        throw new Refusal(0, "the service did not answer; it is safe to try again");
      }
      unanswered.delete(key);
      throw error;
    });
    unanswered.delete(key);
    const [failure] = [...receipt.rejected, ...receipt.ignored];
    if (failure) throw new Refusal(400, failure.reason);
    return receipt;
  };
}

/** `crypto.randomUUID` exists only over HTTPS. */
function withId(event) {
  const words = [...crypto.getRandomValues(new Uint32Array(3))];
  return { ...event, id: `page-${words.map((word) => word.toString(36)).join("")}` };
}
