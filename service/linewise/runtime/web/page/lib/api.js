// Requests to the service. Addresses are relative, so the page also works under a proxy's prefix.

const TOKEN_KEY = "linewise-token";

/** The service answered, and said no. Any other error means that it did not answer. */
export class Refusal extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

let token = storedToken();

function storedToken() {
  try {
    return sessionStorage.getItem(TOKEN_KEY) ?? localStorage.getItem(TOKEN_KEY);
  } catch {
    return null; // A locked-down browser may refuse all storage.
  }
}

export const hasToken = () => token !== null;

export function useToken(text, keep) {
  token = text;
  try {
    (keep ? sessionStorage : localStorage).removeItem(TOKEN_KEY);
    (keep ? localStorage : sessionStorage).setItem(TOKEN_KEY, text);
  } catch {
    // Then it lasts until the page is closed.
  }
}

export const get = (path, patienceMs) => request(path, { signal: AbortSignal.timeout(patienceMs) });

export function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  return request(path, { method: "POST", body: JSON.stringify(body), headers });
}

/** What to tell the user about an error from `get` or `post`. */
export const explain = (error) =>
  error instanceof Refusal ? error.message : "the service did not answer";

async function request(path, { headers = {}, ...options }) {
  // A header holds bytes, so the token goes as UTF-8.
  if (token) {
    headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}`;
  }
  const response = await fetch(`api/${path}`, { ...options, headers });
  const body = await response.json();
  if (!response.ok) throw new Refusal(response.status, body.detail ?? response.statusText);
  return body;
}
