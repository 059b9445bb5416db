// Sounds the screen's alarms, says when it cannot, and raises its own alarm when the screen falls silent.
// The screen writes a sign of life every second, and one for each ring, into its terminal output.
"use strict";

const SIGN = /\x1b\]7770;(en|ja);(high|medium|low|)\x07/g;
const SILENT_MS = 6000;
const STARTING_MS = 20000;
const RETRY_MS = 3000;
const HERTZ = { high: 880, medium: 587, low: 392, lost: 1175 };
const LOUDNESS = { high: 0.6, medium: 0.45, low: 0.3, lost: 0.6 };

const audio = new AudioContext();
const startTerminal = window.onload; // textual-serve's
const element = (id) => document.getElementById(id);
let socket = null;
let aliveUntil = performance.now() + STARTING_MS;
let retryAt = 0;
let soundedAt = -Infinity;

function ring(priority, afterSeconds = 0) {
  if (audio.state !== "running") return;
  const at = audio.currentTime + afterSeconds;
  const tone = new OscillatorNode(audio, { type: "triangle", frequency: HERTZ[priority] });
  const volume = new GainNode(audio, { gain: 0 });
  volume.gain.setTargetAtTime(LOUDNESS[priority], at, 0.005);
  volume.gain.setTargetAtTime(0, at + 0.18, 0.01);
  tone.connect(volume).connect(audio.destination);
  tone.start(at);
  tone.stop(at + 0.25);
}

function hear(message) {
  if (typeof message.data === "string") return;
  for (const [, language, priority] of new TextDecoder().decode(message.data).matchAll(SIGN)) {
    message.target.confirmSize();
    aliveUntil = performance.now() + SILENT_MS;
    document.documentElement.lang = language;
    element("lost").hidden = true;
    if (priority) ring(priority);
  }
}

// textual-serve keeps its socket to itself.
window.WebSocket = class extends WebSocket {
  constructor(url) {
    super(url);
    socket = this;
    this.addEventListener("message", hear);
    this.addEventListener("close", () => {
      if (socket === this) aliveUntil = retryAt = 0;
    });
  }

  send(data) {
    if (data.startsWith('["resize"')) this.size = data;
    if (this.readyState === this.OPEN) super.send(data);
  }

  // A screen that is still starting misses a change of size, and would draw over itself.
  confirmSize() {
    if (this.size && !this.confirmed) this.send(this.size);
    this.confirmed = true;
  }
};

function connect() {
  const terminal = element("terminal");
  socket?.close();
  terminal.replaceChildren();
  terminal.dataset.sessionWebsocketUrl = new URL(terminal.dataset.socket, location.href).href.replace(/^http/, "ws");
  startTerminal();
  terminal.querySelector("textarea").focus();
}

// In the same page: after a reload the browser would block the sound again.
async function reconnect() {
  retryAt = performance.now() + RETRY_MS;
  try {
    const answer = await fetch(location.href, { cache: "no-store", signal: AbortSignal.timeout(RETRY_MS / 2) });
    if (!answer.ok || element("lost").hidden) return;
  } catch {
    return;
  }
  retryAt = performance.now() + STARTING_MS;
  connect();
}

function watch() {
  const now = performance.now();
  if (element("muted").hidden !== (audio.state === "running")) {
    element("muted").hidden = audio.state === "running";
    window.onresize?.();
  }
  if (now < aliveUntil) return;
  element("lost").hidden = false;
  if (now - soundedAt >= 4000) {
    soundedAt = now;
    for (const after of [0, 0.3, 0.6, 0.9]) ring("lost", after);
  }
  if (now >= retryAt) reconnect();
}

for (const kind of ["click", "keydown", "touchend"]) {
  window.addEventListener(kind, () => audio.resume(), true);
}
window.addEventListener("click", () => element("terminal").querySelector("textarea")?.focus());
window.onload = async () => {
  watch();
  setInterval(watch, 250);
  await document.fonts.load('1em "Roboto Mono"').catch(() => {});
  connect();
};
