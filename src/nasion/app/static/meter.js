// Bars for the present probabilities, above their history.

import { COLOURS } from "./stage.js";

const PALETTE = [COLOURS.accent, COLOURS.doubt, COLOURS.good, "#d3b2ff", COLOURS.text, "#ffb89e"];
const DASHES = [[], [10, 6], [3, 5], [14, 5, 3, 5]];

/**
 * @typedef {object} Meter
 * @property {string[]} labels
 * @property {number[] | null} now a share for each label; null without a signal
 * @property {(number[] | null)[]} history the same for the latest moments, oldest first
 * @property {number} length of a full history
 * @property {string} span what that is, in words
 */

/**
 * @param {import("./stage.js").Stage} stage
 * @param {Meter} meter
 * @param {(row: number) => string} thought of a simulated person who looks at a bar
 */
export function drawMeter(stage, meter, thought) {
  const width = Math.min(stage.width - 80, 1000);
  const left = (stage.width - width) / 2;
  const rowHeight = Math.min((stage.height * 0.46) / meter.labels.length, 110);
  meter.labels.forEach((label, row) => {
    const y = 20 + row * rowHeight;
    const track = { x: left + 210, y, width: width - 330, height: rowHeight - 16 };
    const middle = y + track.height / 2;
    const colour = PALETTE[row % PALETTE.length];
    stage.write(label, { x: left + 95, y: middle }, 28, colour, 190);
    stage.fill(track, COLOURS.key);
    if (meter.now) {
      stage.fill({ ...track, width: track.width * meter.now[row] }, colour);
      stage.write(`${Math.round(100 * meter.now[row])}%`, { x: left + width - 55, y: middle }, 32);
    } else {
      stage.write("no signal", { x: track.x + track.width / 2, y: middle }, 28, COLOURS.quiet);
    }
    if (stage.spot(track)) stage.thought = thought(row);
  });
  const top = 36 + meter.labels.length * rowHeight;
  drawHistory(stage, meter, { x: left, y: top, width, height: stage.height - top - 44 });
}

/**
 * @param {import("./stage.js").Stage} stage
 * @param {Meter} meter
 * @param {import("./stage.js").Box} box
 */
function drawHistory(stage, { labels, history, length, span }, box) {
  const { context } = stage;
  stage.outline(box, COLOURS.line, 1);
  stage.write(span, { x: box.x + box.width / 2, y: box.y + box.height + 22 }, 17, COLOURS.quiet);
  context.lineWidth = 3;
  for (const row of labels.keys()) {
    context.strokeStyle = PALETTE[row % PALETTE.length];
    context.setLineDash(DASHES[row % DASHES.length]);
    context.beginPath();
    history.forEach((shares, moment) => {
      if (!shares) return;
      const x = box.x + box.width * (1 - (history.length - 1 - moment) / (length - 1));
      const y = box.y + 6 + (box.height - 12) * (1 - shares[row]);
      if (history[moment - 1]) context.lineTo(x, y);
      else context.moveTo(x, y);
    });
    context.stroke();
  }
  context.setLineDash([]);
}
