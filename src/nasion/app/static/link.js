// The connection to the server.

import { Clock } from "./clock.js";

const PING_EVERY = 250; // milliseconds

/** Every address starts with the token, as this file's does. */
export const root = new URL("..", import.meta.url);
export const clock = new Clock();

/** @type {WebSocket | undefined} */
let socket;

/**
 * @param {string} type
 * @param {object} fields
 */
export function send(type, fields = {}) {
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ type, ...fields }));
}

/** @param {Record<string, (message: any) => void>} handlers by type of message, and "closed" */
export function connect(handlers) {
  const ping = () => send("ping", { sent: performance.now() / 1000 });
  socket = new WebSocket(new URL("page", root).href.replace("http", "ws"));
  socket.addEventListener("open", ping);
  socket.addEventListener("close", () => handlers.closed({}));
  socket.addEventListener("message", (event) => {
    const received = performance.now() / 1000;
    const message = JSON.parse(event.data);
    if (message.type === "pong") clock.add(message.sent, message.now, received);
    else handlers[message.type](message);
  });
  setInterval(ping, PING_EVERY);
}
