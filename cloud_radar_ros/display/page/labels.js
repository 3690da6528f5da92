// Puts labels where they touch neither each other nor the edge. One without room is shortened, and then left out.
import { svg } from "./dom.js";
import { line, path, text } from "./shapes.js";

const LINE_PX = 15;
const PADDING_PX = [4, 1.5];
const GAP_PX = 2;
const MOST_WIDTHS = 5000;
const gauge = document.createElement("canvas").getContext("2d");
const widths = new Map();

function widthOf(words) {
  if (!widths.has(words)) {
    if (widths.size > MOST_WIDTHS) widths.clear();
    gauge.font = `600 12px ${getComputedStyle(document.body).fontFamily}`; // as `.label text`
    widths.set(words, Math.ceil(gauge.measureText(words).width));
  }
  return widths.get(words);
}

export const boxAt = ([x, y], [width, height]) => ({
  left: x - width / 2,
  right: x + width / 2,
  top: y - height / 2,
  bottom: y + height / 2,
});
const touch = (a, b) =>
  a.left < b.right + GAP_PX && b.left < a.right + GAP_PX && a.top < b.bottom + GAP_PX && b.top < a.bottom + GAP_PX;
const within = (a, b) =>
  a.left >= b.left + 1 && a.right <= b.right - 1 && a.top >= b.top + 1 && a.bottom <= b.bottom - 1;

/** Spots round a box, as a function of a label's size, beginning at the `angle` that is liked best. */
export function around(
  { left, right, top, bottom },
  angle = Math.PI / 2,
  { gaps = [GAP_PX + 1], slanting = true } = {},
) {
  const sides = [
    [0, -1],
    [1, 0],
    [0, 1],
    [-1, 0],
  ];
  if (slanting) sides.push([1, -1], [-1, -1], [1, 1], [-1, 1], [0.5, -1], [-0.5, -1], [0.5, 1], [-0.5, 1]);
  const liking = ([x, y]) => (x * Math.cos(angle) - y * Math.sin(angle)) / Math.hypot(x, y) - (x && y ? 1.5 : 0);
  sides.sort((a, b) => liking(b) - liking(a));
  return ([width, height]) =>
    gaps.flatMap((gap) =>
      sides.map(([x, y]) => [
        (left + right) / 2 +
          (Math.abs(x) === 0.5 ? x * (width - right + left) : x * ((right - left + width) / 2 + gap)),
        (top + bottom) / 2 + y * ((bottom - top + height) / 2 + gap),
      ]),
    );
}

/** The labels of one picture. Who comes first is served first. */
export class Labels {
  shapes = [];
  #taken = [];

  /** `earlier` are the last picture's: a label keeps its spot while it can, so that it does not flicker. */
  constructor(bounds, earlier = null) {
    this.bounds = bounds;
    this.spots = new Map();
    this.earlierSpots = earlier?.spots ?? new Map();
  }

  keepFree(box) {
    this.#taken.push(box);
  }

  /**
   * Returns the label's box, or null. Each of `wordings` is a list of lines, and `spots` gives middles for a size.
   * A label that ends up away from the point `from` gets a line to it.
   */
  add({ key, look, wordings, spots, from, data = {} }) {
    for (const lines of wordings) {
      const size = [
        Math.max(...lines.map(widthOf), 10) + 2 * PADDING_PX[0],
        lines.length * LINE_PX + 2 * PADDING_PX[1],
      ];
      const boxes = spots(size).map((middle) => boxAt(middle, size));
      const isFree = (box) => box && within(box, this.bounds) && !this.#taken.some((other) => touch(box, other));
      const earlier = this.earlierSpots.get(key);
      const spot = isFree(boxes[earlier]) ? earlier : boxes.findIndex(isFree);
      if (spot < 0) continue;
      if (key) this.spots.set(key, spot);
      this.keepFree(boxes[spot]);
      this.shapes.push(draw(look, lines, boxes[spot], from, data));
      return boxes[spot];
    }
    return null;
  }

  /** Adds all of these labels that are not optional, or none. */
  addAll(labels) {
    const [shapes, taken] = [this.shapes.length, this.#taken.length];
    if (labels.every((label) => this.add(label) || label.isOptional)) return true;
    [this.shapes.length, this.#taken.length] = [shapes, taken];
    return false;
  }
}

function draw(look, lines, { left, right, top, bottom }, from, data) {
  const nearest = from && [Math.max(left, Math.min(right, from[0])), Math.max(top, Math.min(bottom, from[1]))];
  return svg(
    "g",
    { class: `label ${look}`, ...data },
    from && path("leader", line([from, nearest])),
    svg("rect", { x: left, y: top, width: right - left, height: bottom - top, rx: 4 }),
    lines.map((words, row) => text(null, [(left + right) / 2, top + PADDING_PX[1] + (row + 1) * LINE_PX - 3.5], words)),
  );
}
