// Runs before the page's own scripts. It keeps what the server said, and can stand in for the screen and its clock.
//
// With a rate in `window.virtualHertz`, time passes only inside `runUntil`, a quarter of a second at a time, and each
// quarter ends with a ping that sets the server's clock. A test then goes as fast as the machine can, and ends alike on any.

const hertz = window.virtualHertz;
let frameNumber = 0;
let onFrame = [];
let ping;
let onPong = () => {};
const loading = new Set();

window.WebSocket = class extends WebSocket {
  constructor(address) {
    super(address);
    this.addEventListener("message", (event) => {
      const message = JSON.parse(event.data);
      if (message.type === "state") window.state = message.state;
      if (message.type === "pong") onPong();
    });
    this.addEventListener("close", () => onPong());
    window.socket = this;
  }
};

function tracked(promise) {
  loading.add(promise);
  const done = () => loading.delete(promise);
  promise.then(done, done);
  return promise;
}

function nextTask() {
  return new Promise((resolve) => {
    const channel = new MessageChannel();
    channel.port1.onmessage = resolve;
    channel.port2.postMessage(0);
  });
}

if (hertz) {
  performance.now = () => (1000 * frameNumber) / hertz;
  window.requestAnimationFrame = (callback) => onFrame.push(callback);
  window.setInterval = (callback) => {
    ping ??= callback;
  };
  for (const [owner, name] of [
    [window, "fetch"],
    [window, "createImageBitmap"],
    [Response.prototype, "blob"],
  ]) {
    const real = owner[name];
    owner[name] = function (...given) {
      return tracked(real.apply(this, given));
    };
  }
  const source = Object.getOwnPropertyDescriptor(HTMLMediaElement.prototype, "src");
  Object.defineProperty(HTMLMediaElement.prototype, "src", {
    set(address) {
      tracked(new Promise((done) => ["canplay", "error"].map((type) => this.addEventListener(type, done))));
      source.set.call(this, address);
    },
  });
}

window.drawFrame = () => {
  frameNumber += 1;
  const due = onFrame;
  onFrame = [];
  for (const callback of due) callback(performance.now());
};

window.dropFrames = (count) => {
  frameNumber += count;
};

async function settle() {
  if (window.socket.readyState !== WebSocket.OPEN) throw new Error("The connection is closed.");
  await new Promise((resolve) => {
    onPong = resolve;
    ping();
  });
  do {
    await Promise.allSettled(loading);
    await nextTask();
  } while (loading.size);
}

/** Says whether `done()` came true within `seconds`. */
window.runUntil = async (done, seconds) => {
  const end = performance.now() + 1000 * seconds;
  if (hertz) await settle();
  while (!done()) {
    if (performance.now() >= end) return false;
    if (hertz) {
      for (let frame = 0; frame < hertz / 4 && performance.now() < end; frame += 1) window.drawFrame();
      await settle();
    } else {
      await new Promise((resolve) => setTimeout(resolve, 20));
    }
  }
  return true;
};
