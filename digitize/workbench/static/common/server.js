// The talk with the server.

export const address = (path, query = {}) => `api/${path}?${new URLSearchParams(query)}`;

/** With a `body` it is a POST: a file as it is, anything else as JSON. */
export async function ask(path, query, body) {
  const asJson = body && !(body instanceof Blob) && { headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(address(path, query), body && { method: "POST", body, ...asJson }).catch(() => null);
  if (!response || response.status === 403) {
    throw Object.assign(new Error("the program has stopped, so nothing more can be saved; start it again, and it opens a new page"), { stopped: true });
  }
  if (response.ok) return response.json();
  const { error } = await response.json().catch(() => ({ error: "the program met a fault of its own; please report it" }));
  throw Object.assign(new Error(error), { status: response.status });
}
