// Walks through a play's steps by the time of each frame, whatever the screen's rate.

const RATE_FRAMES = 60; // from which the screen's rate is measured

/** Measures the time between frames, and counts those that were dropped. */
export class FrameRate {
  /** @type {number[]} */
  #intervals = [];
  #latest = Number.NaN;
  period = 0;

  /**
   * @param {number} time of a frame, in seconds
   * @returns {number} how many frames were dropped before it
   */
  add(time) {
    const interval = time - this.#latest;
    this.#latest = time;
    if (!(interval > 0)) return 0;
    this.#intervals = [...this.#intervals.slice(1 - RATE_FRAMES), interval];
    const sorted = [...this.#intervals].sort((a, b) => a - b);
    this.period = sorted[sorted.length >> 1];
    return Math.max(Math.round(interval / this.period) - 1, 0);
  }
}

export class Player {
  index = -1;
  /** The time of the present step's first frame. */
  began = 0;
  #due = Number.NEGATIVE_INFINITY;

  /**
   * @param {number} id
   * @param {import("./types.js").Step[]} steps
   * @param {number[]} broken the steps to pass over
   */
  constructor(id, steps, broken) {
    this.id = id;
    this.steps = steps;
    this.broken = broken;
  }

  /** Undefined once the play is over. */
  get step() {
    return this.steps[this.index];
  }

  /**
   * Moves on by at most one step, so that a late frame never skips a stimulus.
   * @param {number} time of this frame, in seconds
   * @param {number} period of the screen
   * @returns {boolean} whether a step begins with this frame
   */
  advance(time, period) {
    if (time < this.#due - period / 2) return false;
    do this.index += 1;
    while (this.broken.includes(this.index));
    // Rounding to frames must not add up, but time that was lost is not made good by hurrying.
    const start = time - this.#due < period ? this.#due : time;
    this.#due = start + (this.step?.seconds ?? 0);
    this.began = time;
    return true;
  }
}
