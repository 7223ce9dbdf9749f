// Fetches clips into the page's storage. A worker, as only there can a file be written in place.

const CHUNKS_AT_ONCE = 4;
const TRIES = 2;

// Fresh memory for every chunk would cost more than its transfer. These also limit the fetches.
const buffers = Array.from({ length: CHUNKS_AT_ONCE }, () => new ArrayBuffer(0));
const waiting = [];

self.onmessage = async ({ data: { shelf, clip, seal, token }, ports: [port] }) => {
  try {
    const root = await navigator.storage.getDirectory();
    const folder = await root.getDirectoryHandle(shelf, { create: true });
    await store(folder, clip, token, port);
    await folder.getFileHandle(seal, { create: true });
    port.postMessage({ finished: true });
  } catch (error) {
    port.postMessage({ error: { name: error.name, message: error.message } });
  }
};

async function store(folder, clip, token, port) {
  const handle = await folder.getFileHandle(clip.id, { create: true });
  const file = await handle.createSyncAccessHandle();
  const job = { file, clip, token, earlierSize: file.getSize() };
  let next = 0;
  let fault = null;
  const work = async () => {
    while (next < clip.chunks.length && !fault) {
      const index = next++;
      const lent = { buffer: buffers.pop() ?? (await new Promise((take) => waiting.push(take))) };
      try {
        if (!fault) port.postMessage(await storeChunk(job, index, lent));
      } catch (error) {
        fault ??= error;
      }
      if (waiting.length) waiting.shift()(lent.buffer);
      else buffers.push(lent.buffer);
    }
  };
  try {
    await Promise.all(Array.from({ length: CHUNKS_AT_ONCE }, work));
    if (fault) throw fault;
    if (file.getSize() !== clip.size) file.truncate(clip.size);
    file.flush();
  } finally {
    file.close();
  }
}

async function storeChunk({ file, clip, token, earlierSize }, index, lent) {
  const at = index * clip.chunk_size;
  const bytes = Math.min(clip.chunk_size, clip.size - at);
  if (lent.buffer.byteLength < bytes) lent.buffer = new ArrayBuffer(clip.chunk_size);
  const content = () => new Uint8Array(lent.buffer, 0, bytes);
  const intact = async () => (await sha256(content())) === clip.chunks[index];
  if (at < earlierSize && file.read(content(), { at }) === bytes && (await intact())) {
    return { bytes, fetched: false };
  }
  for (let tries = 0; tries < TRIES; tries++) {
    await download(`/api/v1/clips/${clip.id}/${index}`, token, lent, bytes);
    if (await intact()) {
      if (file.write(content(), { at }) < bytes) throw new DOMException("", "QuotaExceededError");
      return { bytes, fetched: true };
    }
  }
  throw new Error("it keeps arriving damaged. Try another cable.");
}

async function download(url, token, lent, bytes) {
  const headers = { Authorization: `Bearer ${token}` };
  const response = await fetch(url, { headers, cache: "no-store" });
  if (!response.ok) {
    const { cause, remedy } = await response.json();
    throw new Error(`${cause}. ${remedy}`);
  }
  // Each read takes the buffer over and hands it back, so that no piece is left as garbage.
  const reader = response.body.getReader({ mode: "byob" });
  for (let filled = 0, done = false; filled < bytes && !done; ) {
    const piece = await reader.read(new Uint8Array(lent.buffer, filled, bytes - filled));
    lent.buffer = piece.value.buffer;
    filled += piece.value.length;
    done = piece.done;
  }
  await reader.read(new Uint8Array(1)); // To its end, or the connection is not used again.
}

async function sha256(bytes) {
  const digest = new Uint8Array(await crypto.subtle.digest("SHA-256", bytes));
  return Array.from(digest, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
