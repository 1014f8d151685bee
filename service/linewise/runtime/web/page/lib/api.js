// Requests to the service. Addresses are relative, so the page also works under a proxy's prefix.

/** The service answered, and said no. Any other error means that it did not answer. */
export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** Kept for the tab, or for good. A locked-down browser may refuse both. */
class Token {
  constructor(key) {
    this.key = key;
    try {
      this.text = sessionStorage.getItem(key) ?? localStorage.getItem(key);
    } catch {
      this.text = null;
    }
  }

  /** Null forgets it. */
  use(text, keep) {
    this.text = text;
    try {
      for (const storage of [sessionStorage, localStorage]) storage.removeItem(this.key);
      if (text) (keep ? localStorage : sessionStorage).setItem(this.key, text);
    } catch {
      // Then it lasts until the page is closed.
    }
  }
}

export const readToken = new Token("linewise-token");
export const changeToken = new Token("linewise-change-token");

export function get(path, patienceMs = 30_000, token = undefined) {
  return request(path, { signal: AbortSignal.timeout(patienceMs), token }).then(asJson);
}

/** A file goes as it is, and anything else as JSON. */
export function post(path, content, patienceMs = undefined) {
  const isFile = content instanceof Blob;
  return request(path, {
    method: "POST",
    body: isFile ? content : JSON.stringify(content),
    headers: { "Content-Type": isFile ? "application/octet-stream" : "application/json" },
    signal: patienceMs && AbortSignal.timeout(patienceMs),
  }).then(asJson);
}

/** A plain link could not carry the token. */
export async function download(path) {
  const response = await request(path, {});
  const [, name] = response.headers.get("Content-Disposition").match(/filename="(.*)"/);
  const href = URL.createObjectURL(await response.blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** What to tell the user about an error from a request. */
export const explain = (error) =>
  error instanceof Refusal ? error.message : "the service did not answer";

const asJson = (response) => response.json();

async function request(
  path,
  { headers = {}, token = changeToken.text ?? readToken.text, ...rest },
) {
  // A header holds bytes, so the token goes as UTF-8.
  if (token) {
    headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}`;
  }
  const response = await fetch(`api/${path}`, { ...rest, headers });
  if (response.ok) return response;
  throw new Refusal(response.status, (await response.json()).detail ?? response.statusText);
}
