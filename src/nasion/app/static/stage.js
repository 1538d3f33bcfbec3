// The one canvas. It also notes what was painted under the pointer, which is all that a simulated person sees.

/** @typedef {{x: number, y: number, width: number, height: number}} Box */

export const COLOURS = {
  ground: "#0e1319",
  key: "#1d2733",
  text: "#f3f6f9",
  quiet: "#b4c0cd",
  line: "#4a5a6c",
  accent: "#6cc4ff",
  good: "#6fdc9c",
  doubt: "#ffcf66",
};

/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** @param {Box} box */
export function middle(box) {
  return { x: box.x + box.width / 2, y: box.y + box.height / 2 };
}

/**
 * @param {Box} box
 * @param {{x: number, y: number} | null} point
 */
function holds(box, point) {
  if (!point) return false;
  const [x, y] = [point.x - box.x, point.y - box.y];
  return x >= 0 && x <= box.width && y >= 0 && y <= box.height;
}

export class Stage {
  width = 0;
  height = 0;
  /** @type {{x: number, y: number} | null} */
  gaze = null;
  /** At the gaze, from 0 to 1. */
  brightness = 0;
  /** What a simulated person is asked to have in mind. */
  thought = "";
  /** @type {Box[]} The things to look at. */
  spots = [];

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.canvas = canvas;
    this.context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { alpha: false }));
  }

  /** Takes the size that the layout gives it. */
  fit() {
    this.width = this.canvas.clientWidth;
    this.height = this.canvas.clientHeight;
    this.canvas.width = Math.round(this.width * devicePixelRatio);
    this.canvas.height = Math.round(this.height * devicePixelRatio);
    this.context.scale(devicePixelRatio, devicePixelRatio);
  }

  clear() {
    this.context.fillStyle = COLOURS.ground;
    this.context.fillRect(0, 0, this.width, this.height);
    this.brightness = 0;
    this.thought = "";
    this.spots = [];
  }

  /**
   * Makes `box` a thing to look at, and says whether the gaze is on it.
   * @param {Box} box
   */
  spot(box) {
    this.spots.push(box);
    return holds(box, this.gaze);
  }

  /** Frames what the gaze is on, or else its place. Where there is nothing to look at, the gaze does not matter. */
  showGaze() {
    if (!this.gaze || !this.spots.length) return;
    const place = { x: this.gaze.x - 20, y: this.gaze.y - 20, width: 40, height: 40 };
    const { x, y, width, height } = this.spots.find((box) => holds(box, this.gaze)) ?? place;
    const frame = { x: x + 8, y: y + 8, width: width - 16, height: height - 16 };
    this.outline(frame, COLOURS.ground, 6);
    this.outline(frame, COLOURS.doubt, 3);
  }

  /**
   * Paints a stimulus in grey.
   * @param {Box} box
   * @param {number} brightness the share of the screen's light, from 0 to 1
   */
  light(box, brightness) {
    const value = 255 * brightness ** (1 / 2.2); // screens raise a pixel's value to the power of about 2.2
    this.fill(box, `rgb(${value} ${value} ${value})`);
    if (this.spot(box)) this.brightness = brightness;
  }

  /**
   * @param {Box} box
   * @param {string} colour
   */
  fill(box, colour, radius = 10) {
    this.context.fillStyle = colour;
    this.context.beginPath();
    this.context.roundRect(box.x, box.y, box.width, box.height, radius);
    this.context.fill();
  }

  /**
   * @param {Box} box
   * @param {string} colour
   */
  outline(box, colour, thickness = 5) {
    this.context.strokeStyle = colour;
    this.context.lineWidth = thickness;
    this.context.beginPath();
    this.context.roundRect(box.x, box.y, box.width, box.height, 10);
    this.context.stroke();
  }

  /**
   * Writes one centred line, smaller than `size` if it would be wider than `room`. If `edged`, it is legible on any ground.
   * @param {string} text
   * @param {{x: number, y: number}} at
   * @param {number} size
   */
  write(text, at, size, colour = COLOURS.text, room = this.width, edged = false) {
    const context = this.context;
    context.font = `600 ${size}px system-ui, sans-serif`;
    const width = context.measureText(text).width;
    if (width > room) context.font = `600 ${(size * room) / width}px system-ui, sans-serif`;
    context.fillStyle = colour;
    context.textAlign = "center";
    context.textBaseline = "middle";
    if (edged) {
      Object.assign(context, { strokeStyle: COLOURS.ground, lineWidth: size / 5, lineJoin: "round" });
      context.strokeText(text, at.x, at.y);
    }
    context.fillText(text, at.x, at.y);
  }

  /**
   * Draws a picture in the centre, as large as fits into `room`.
   * @param {CanvasImageSource} picture
   * @param {number} width of the picture
   * @param {number} height of the picture
   * @param {{width: number, height: number}} room
   */
  picture(picture, width, height, room) {
    const scale = Math.min(room.width / width, room.height / height);
    const { x, y } = this.centre;
    this.context.drawImage(picture, x - (scale * width) / 2, y - (scale * height) / 2, scale * width, scale * height);
  }

  get centre() {
    return { x: this.width / 2, y: this.height / 2 };
  }

  /** The cross that holds the gaze. */
  cross() {
    const { x, y } = this.centre;
    this.fill({ x: x - 16, y: y - 2, width: 32, height: 4 }, COLOURS.quiet, 0);
    this.fill({ x: x - 2, y: y - 16, width: 4, height: 32 }, COLOURS.quiet, 0);
  }

  /**
   * Moves the gaze to the next spot in an arrow key's direction, or away if there is none.
   * @param {string} key
   * @returns {boolean} whether it was an arrow key
   */
  steer(key) {
    if (!(key in ARROWS)) return false;
    const from = this.gaze ?? this.centre;
    const [right, down] = this.gaze ? ARROWS[key] : [0, 0];
    const costs = this.spots.map(middle).map((to) => {
      const [x, y] = [to.x - from.x, to.y - from.y];
      const ahead = x * right + y * down;
      const aside = Math.abs(x * down + y * right);
      return { to, cost: this.gaze && ahead < 1 ? Number.POSITIVE_INFINITY : Math.hypot(x, y) + 2 * aside };
    });
    const [nearest] = costs.filter(({ cost }) => Number.isFinite(cost)).sort((a, b) => a.cost - b.cost);
    this.gaze = nearest?.to ?? null;
    return true;
  }
}
