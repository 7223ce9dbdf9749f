// Opening a stored clip in a video element.

import { refuseIfAltered, scalerFor, withTags } from "./picture.js";

const OPEN_LIMIT_MS = 30_000;
const WAY_OUT = 'Use 8-bit 4:2:0 H.264 with AAC in MP4, or set player = "vlc" under [phones].';

/** Resolves once the first frame is decoded. The caller must `closeVideo` in any case. */
export function openVideo(video, file) {
  return new Promise((resolve, reject) => {
    const limit = setTimeout(() => reject(new Error("it did not open in time")), OPEN_LIMIT_MS);
    const settle = (how, value) => {
      clearTimeout(limit);
      how(value);
    };
    video.oncanplay = () => settle(resolve);
    video.onerror = () => settle(reject, new Error(video.error.message || "no reason given"));
    Object.assign(video, { preload: "auto", playsInline: true, disableRemotePlayback: true });
    video.disablePictureInPicture = true;
    video.src = URL.createObjectURL(file);
  });
}

/** Empties and removes the element, which frees one of the phone's few hardware decoders. */
export function closeVideo(video) {
  URL.revokeObjectURL(video.src);
  video.onerror = video.onpause = video.onended = null;
  video.removeAttribute("src");
  video.load();
  video.remove();
}

export async function checkDecodes(clip, file) {
  const video = document.createElement("video");
  try {
    await openVideo(video, withTags(clip, file));
    // Chrome plays a file without complaint if it knows either of its two codecs.
    if (clip.frames && !video.videoWidth) throw new Error("it has no decoder for the picture");
    if (clip.audio && video.captureStream && !video.captureStream().getAudioTracks().length) {
      throw new Error("it has no decoder for the sound");
    }
  } catch (error) {
    closeVideo(video);
    throw new Error(`this phone cannot play it (${error.message.slice(0, 200)}). ${WAY_OUT}`);
  }
  try {
    refuseIfAltered(clip, video);
    tryScaler(clip, video);
  } finally {
    closeVideo(video);
  }
}

function tryScaler(clip, video) {
  try {
    scalerFor(clip, video)?.close();
  } catch (error) {
    throw new Error(`${error.message}. Update it, or set scaler = "bilinear" under [picture].`);
  }
}

export function sleep(milliseconds) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
