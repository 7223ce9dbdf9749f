// A service worker that answers a reload while the daemon cannot be reached.
// It keeps no copy of the page, so a phone can never run an old page against a new daemon.

const ANSWER_MS = 8000;

/** Runs in the stand-in page: says what is going on, and reloads once the daemon answers. */
async function awaitDaemon() {
  try {
    const texts = JSON.parse(localStorage.getItem("texts last"));
    document.querySelector("h1").textContent = texts.reconnecting_title;
    document.querySelector("p").textContent = texts.reconnecting;
  } catch {
    // The English title stays.
  }
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, 500));
    const asking = { cache: "no-store", signal: AbortSignal.timeout(4000) };
    if ((await fetch("/", asking).catch(() => null))?.ok) return location.reload();
  }
}

const STAND_IN = `<!doctype html>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="only light">
<meta name="google" content="notranslate">
<title>Video quality test</title>
<link rel="icon" href="data:,">
<style>
  body { margin: 0; background: #828282; color: #0c0c0c; font: 18px / 1.4 system-ui, sans-serif; }
  main { display: grid; place-content: center; height: 100vh; padding: 0 20px; text-align: center; }
  h1 { margin: 0; font-size: 26px; font-weight: 600; }
</style>
<main data-screen="offline" aria-busy="false"><h1>Reconnecting</h1><p></p></main>
<script>(${awaitDaemon})();</script>`;

async function pageOrStandIn(request) {
  const silence = new Promise((resolve) => setTimeout(resolve, ANSWER_MS, null));
  const answer = await Promise.race([fetch(request).catch(() => null), silence]);
  const headers = { "Content-Type": "text/html; charset=utf-8" };
  return answer && answer.status < 500 ? answer : new Response(STAND_IN, { headers });
}

addEventListener("install", (event) => {
  // So that loading the clips does not wake this worker, where the browser knows of routes.
  event.addRoutes?.({ condition: { urlPattern: "/api/*" }, source: "network" }).catch(() => {});
  skipWaiting();
});
addEventListener("activate", (event) => event.waitUntil(clients.claim()));
addEventListener("fetch", (event) => {
  const { mode, url } = event.request;
  const isPage = mode === "navigate" && new URL(url).pathname === "/";
  if (isPage) event.respondWith(pageOrStandIn(event.request));
});
