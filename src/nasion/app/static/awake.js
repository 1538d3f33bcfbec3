// Keeps the screen on while a task runs. Someone who types by EEG touches nothing, and could not wake it again.

let wanted = false;
/** @type {Promise<WakeLockSentinel | undefined> | undefined} */
let lock;

function renew() {
  lock?.then((sentinel) => sentinel?.release());
  lock = undefined;
  if (wanted && !document.hidden) lock = navigator.wakeLock?.request("screen").catch(() => undefined);
}

/** @param {boolean} running */
export function keepAwake(running) {
  if (running === wanted) return;
  wanted = running;
  renew();
}

document.addEventListener("visibilitychange", renew); // a browser takes the lock from a hidden page
