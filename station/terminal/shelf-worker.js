// Fetches one clip into the page's storage. A worker, as only there can a file be written in place.

const CHUNKS_AHEAD = 3;
const TRIES = 2;

self.onmessage = async ({ data: { shelf, clip, token } }) => {
  try {
    await store(shelf, clip, token);
    self.postMessage({ finished: true });
  } catch (error) {
    self.postMessage({ error: { name: error.name, message: error.message } });
  }
};

async function store(shelf, clip, token) {
  const root = await navigator.storage.getDirectory();
  const folder = await root.getDirectoryHandle(shelf, { create: true });
  const file = await (
    await folder.getFileHandle(clip.id, { create: true })
  ).createSyncAccessHandle();
  const stop = new AbortController();
  let next = 0;
  const work = async () => {
    while (next < clip.chunks.length) await storeChunk(file, clip, next++, token, stop.signal);
  };
  try {
    await Promise.all(Array.from({ length: CHUNKS_AHEAD }, work));
    file.truncate(clip.size);
    file.flush();
  } finally {
    stop.abort();
    file.close();
  }
}

// What is hashed is what was read back, so a chunk from an earlier attempt is not fetched again.
async function storeChunk(file, clip, index, token, signal) {
  const at = index * clip.chunk_size;
  const buffer = new Uint8Array(Math.min(clip.chunk_size, clip.size - at));
  const intact = async () =>
    file.read(buffer, { at }) === buffer.length && (await sha256(buffer)) === clip.chunks[index];
  let fetched = 0;
  while (!(await intact())) {
    if (fetched++ === TRIES) throw new Error("it keeps arriving damaged. Try another cable.");
    const response = await fetch(`/api/v1/clips/${clip.id}/${index}`, {
      headers: { Authorization: `Bearer ${token}` },
      cache: "no-store",
      signal,
    });
    if (!response.ok) {
      const { cause, remedy } = await response.json();
      throw new Error(`${cause}. ${remedy}`);
    }
    file.write(await response.arrayBuffer(), { at });
  }
  self.postMessage({ bytes: buffer.length, fetched: fetched > 0 });
}

async function sha256(bytes) {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
