// The service worker. With no network it gives the program and an empty page, which the program
// fills from its store. A saved copy of a rendered page would bring old data with it.

const FILES = ["/offline", "/tracker.js", "/tracker.wasm", "/style.css"];

addEventListener("install", (event) => {
  event.waitUntil(caches.open("tracker").then((cache) => cache.addAll(FILES)));
});

async function fetchOrSaved(request, path) {
  const saved = await caches.open("tracker");
  try {
    const response = await fetch(request);
    if (response.ok && request.mode !== "navigate") saved.put(path, response.clone());
    return response;
  } catch {
    return saved.match(path);
  }
}

addEventListener("fetch", (event) => {
  const path = event.request.mode === "navigate" ? "/offline" : new URL(event.request.url).pathname;
  if (FILES.includes(path)) event.respondWith(fetchOrSaved(event.request, path));
});
