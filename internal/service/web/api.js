// Paths are relative, so that the page works under a proxy's prefix.
const base = "api/v1/";
const tokenKey = "pipegauge-token";

export const token = {
  get: () => sessionStorage.getItem(tokenKey),
  set: (text) => sessionStorage.setItem(tokenKey, text),
  forget: () => sessionStorage.removeItem(tokenKey),
};

// A Refusal is an answer of the service. Any other error means that it was not reached.
export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export async function call(path, { headers = {}, ...options } = {}) {
  if (token.get()) headers.Authorization = `Bearer ${token.get()}`;
  const response = await fetch(base + path, { headers, ...options });
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw body.error ? new Refusal(response.status, body.error) : new Error(`status ${response.status}`);
}

export const json = async (path, options) => (await call(path, options)).json();

export const runPath = (id) => `runs/${encodeURIComponent(id)}`;

// events yields a run's server-sent events. EventSource cannot send the token.
export async function* events(id, lastID, signal) {
  const response = await call(`${runPath(id)}/events`, { signal, headers: { "Last-Event-ID": lastID } });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ""; ;) {
    const { value, done } = await reader.read();
    if (done) return;
    const blocks = (rest + value).split("\n\n");
    rest = blocks.pop();
    for (const block of blocks) {
      const field = (name) => block.split("\n").find((line) => line.startsWith(`${name}: `))?.slice(name.length + 2);
      if (field("data")) yield { id: field("id"), name: field("event"), data: JSON.parse(field("data")) };
    }
  }
}
