// The connection to the daemon. It mends itself, and notices when it has silently died.

const RETRY_MS = 500;
const PING_MS = 2000;
const UNANSWERED_PINGS = 4;
const REFUSALS = { 4001: "replaced", 4003: "unknown" };
const JOIN = "join=";

/**
 * The `token` in the page's address. A join code there is traded for one, which takes its place.
 * If that fails, `codeFault` says why.
 */
export async function seatToken() {
  const given = location.hash.slice(1);
  if (!given.startsWith(JOIN)) return { token: given };
  const request = {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ code: given.slice(JOIN.length).toLowerCase() }),
  };
  for (;;) {
    try {
      const { token = "", reason } = await (await fetch("/api/v1/join", request)).json();
      // Without a token the link is refused, and the page says whom to ask.
      if (token) history.replaceState(null, "", `#${token}`);
      return { token, codeFault: reason && `code_${reason}` };
    } catch {
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
}

export class Link {
  #socket = null;
  #waiting = new Map();
  #lastId = 0;
  #unanswered = 0;

  /** `listener` has onMessage(message), and onDown(refusal), whose argument is set if for good. */
  constructor(token, listener) {
    this.token = token;
    this.listener = listener;
    this.#open();
    setInterval(() => this.#ping(), PING_MS);
  }

  /** Resolves to the reply, or to null if the connection was lost first. */
  ask(message) {
    if (this.#socket?.readyState !== WebSocket.OPEN) return Promise.resolve(null);
    const id = ++this.#lastId;
    this.#socket.send(JSON.stringify({ ...message, id }));
    return new Promise((resolve) => this.#waiting.set(id, resolve));
  }

  #open() {
    const socket = new WebSocket(`${location.origin.replace("http", "ws")}/api/v1/terminal`);
    this.#socket = socket;
    this.#unanswered = 0;
    socket.onopen = () => {
      const simulated = navigator.webdriver === true;
      socket.send(JSON.stringify({ type: "hello", token: this.token, simulated }));
    };
    socket.onmessage = (event) => this.#receive(JSON.parse(event.data));
    socket.onclose = (event) => this.#lost(REFUSALS[event.code]);
  }

  #receive(message) {
    this.#unanswered = 0;
    if (message.type !== "reply") return this.listener.onMessage(message);
    this.#waiting.get(message.id)?.(message);
    this.#waiting.delete(message.id);
  }

  // Counted, not timed: timers stop while the phone sleeps, and that is no fault of the link.
  #ping() {
    if (!this.#socket) return;
    if (++this.#unanswered > UNANSWERED_PINGS) this.#lost();
    else this.ask({ type: "ping" });
  }

  #lost(refusal) {
    const socket = this.#socket;
    this.#socket = socket.onopen = socket.onmessage = socket.onclose = null;
    socket.close();
    for (const resolve of this.#waiting.values()) resolve(null);
    this.#waiting.clear();
    this.listener.onDown(refusal);
    if (!refusal) setTimeout(() => this.#open(), RETRY_MS);
  }
}
