// The service's documents, kept current: poll the small status, and fetch what it says has changed.

import { get, Refusal } from "./lib/api.js";

const POLL_MS = 1000;
const HASTY_POLL_MS = 200;
const HASTE_MS = 1500;
const STATUS_PATIENCE_MS = 6000;
const DOCUMENT_PATIENCE_MS = 30_000;

export const live = {
  /** "connecting", "live", "lost" or "refused". */
  connection: "connecting",
  /** The browser's time of the last answer. */
  heardAt: null,
  refusal: null,
  wantsProgress: false,
  status: null,
  plant: null,
  plan: null,
  validation: null,
  recent: null,
  past: null,
  line: null,
};

let versions = new Map();
let wake = () => {};
let hasteUntil = 0;

/**
 * Never returns. `sources` lists the documents for a status, each with its name, path and version.
 * `onNews` is called after every poll, with the names of those that changed.
 */
export async function follow(sources, onNews) {
  for (;;) {
    const woken = new Promise((resolve) => {
      wake = resolve;
    });
    const changed = await poll(sources);
    try {
      onNews(changed);
    } catch (error) {
      reportError(error); // One plan that cannot be drawn must not freeze a wall display.
    }
    const isInHaste = Date.now() < hasteUntil;
    setTimeout(wake, isInHaste ? HASTY_POLL_MS : POLL_MS);
    await woken;
  }
}

/** And often for a while, since the plan that answers a change comes a moment later. */
export function pollNow() {
  hasteUntil = Date.now() + HASTE_MS;
  wake();
}

async function poll(sources) {
  try {
    const status = await get("status", STATUS_PATIENCE_MS);
    const stale = sources(status).filter(
      ({ name, version }) => version !== null && version !== versions.get(name),
    );
    const documents = await Promise.all(stale.map(fetchDocument));
    stale.forEach(({ name, version }, index) => {
      if (documents[index] === null) return;
      live[name] = documents[index];
      versions.set(name, version);
    });
    if (status.validation_revision === null) live.validation = null;
    Object.assign(live, { status, connection: "live", heardAt: Date.now() });
    return stale.map(({ name }) => name);
  } catch (error) {
    const refused = error instanceof Refusal && error.status === 401;
    live.connection = refused ? "refused" : "lost";
    live.refusal = refused ? error.message : null;
    versions = new Map(); // What answers next may be another service, with the same numbers.
    return [];
  }
}

/** Null for an optional one that is refused: an unreadable journal must not hide the plan. */
async function fetchDocument({ path, isOptional }) {
  try {
    return await get(path, DOCUMENT_PATIENCE_MS);
  } catch (error) {
    if (error instanceof Refusal && isOptional) return null;
    throw error;
  }
}
