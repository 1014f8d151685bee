// The service's documents, kept current: poll the small status, and fetch what it says has changed.

import { get, Refusal } from "./lib/api.js";

const POLL_MS = 1000;
const STATUS_PATIENCE_MS = 6000;
const DOCUMENT_PATIENCE_MS = 30_000;
const EVENTS_FETCHED = 60;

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
};

let versions = new Map();
let wake = () => {};

/** Never returns. Calls `onNews` after every poll, with the names of the documents that changed. */
export async function follow(onNews) {
  for (;;) {
    const woken = new Promise((resolve) => (wake = resolve));
    const changed = await poll();
    try {
      onNews(changed);
    } catch (error) {
      reportError(error); // One plan that cannot be drawn must not freeze a wall display.
    }
    setTimeout(wake, POLL_MS);
    await woken;
  }
}

export const pollNow = () => wake();

async function poll() {
  try {
    const status = await get("status", STATUS_PATIENCE_MS);
    const stale = sources(status).filter(
      ({ name, version }) => version !== null && version !== versions.get(name),
    );
    const documents = await Promise.all(stale.map(({ path }) => fetchDocument(path)));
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

/** Null where the journal cannot be read, which must not hide the plan. */
async function fetchDocument(path) {
  try {
    return await get(path, DOCUMENT_PATIENCE_MS);
  } catch (error) {
    if (error instanceof Refusal && path.startsWith("events")) return null;
    throw error;
  }
}

function sources(status) {
  return [
    { name: "plant", path: "plant", version: status.plant_fingerprint },
    { name: "plan", path: "plan", version: status.revision },
    { name: "validation", path: "validation", version: status.validation_revision },
    {
      name: "recent",
      path: `events?limit=${EVENTS_FETCHED}&progress=${live.wantsProgress}`,
      version: `${status.sequence} ${status.revision} ${live.wantsProgress}`,
    },
  ];
}
