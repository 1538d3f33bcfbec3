// Matches the page's clock to the server's. The ping with the shortest round trip was delayed least.

const KEPT_SECONDS = 20; // two clocks drift apart by about a millisecond in that time

export class Clock {
  /** @type {{at: number, trip: number, offset: number}[]} */
  #pings = [];
  #offset = Number.NaN;

  /**
   * @param {number} sent on the page's clock, in seconds
   * @param {number} answered on the server's
   * @param {number} received on the page's
   */
  add(sent, answered, received) {
    this.#pings = this.#pings.filter((ping) => ping.at > received - KEPT_SECONDS);
    this.#pings.push({ at: received, trip: received - sent, offset: answered - (sent + received) / 2 });
    this.#offset = this.#pings.reduce((best, ping) => (ping.trip <= best.trip ? ping : best)).offset;
  }

  get ready() {
    return !Number.isNaN(this.#offset);
  }

  /** @param {number} seconds on the page's clock */
  onServer(seconds) {
    return seconds + this.#offset;
  }
}
