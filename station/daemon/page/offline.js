// Keeps a reload from ending on the browser's error page while the link is down.

export function guardReloads(linkIsDown) {
  navigator.serviceWorker?.register("offline-worker.js").catch(() => {});
  // A page at a plain http address gets no worker. There, the browser asks before it reloads.
  addEventListener("beforeunload", (event) => {
    if (linkIsDown() && !navigator.serviceWorker?.controller) event.preventDefault();
  });
}
