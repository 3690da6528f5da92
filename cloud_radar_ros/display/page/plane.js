// A sensor's windows, in place on its range-Doppler map. The rest of the map never left the sensor.
import { show, svg } from "./dom.js";
import { Labels, around } from "./labels.js";
import { line, path, text, ticks } from "./shapes.js";
import { targetTag } from "./words.js";

const DARKEST_DB = 60;

export function drawPlane(element, { bin, limits: [range, speed], windows }, targets) {
  const { width, height } = element.getBoundingClientRect();
  const [left, top, right, bottom] = [28, 18, width - 2, height - 18];
  const [perMetre, perSpeed] = [(right - left) / range, (bottom - top) / (2 * speed)];
  const place = (r, v) => [left + r * perMetre, bottom - (v + speed) * perSpeed];
  const box = ([x, y], columns, rows, more) =>
    svg("rect", { x, y, width: columns * bin[0] * perMetre, height: rows * bin[1] * perSpeed, ...more });
  const [ranges, speeds] = [ticks(0, range * 0.93, width / 60), ticks(-speed * 0.95, speed * 0.95, height / 30)];
  const shapes = [
    svg("rect", { class: "paper", x: left, y: top, width: right - left, height: bottom - top }),
    path(
      "grid",
      ranges.map((r) => line([place(r, -speed), place(r, speed)])),
      speeds.map((v) => line([place(0, v), place(range, v)])),
    ),
    text(null, [0, 11], "m/s, receding", "start"),
    text(null, [right, 11], `darkest: ${DARKEST_DB} dB over noise`, "end"),
    ...ranges.map((r) => text(null, [place(r, 0)[0], height - 4], `${r} m`)),
    ...speeds.map((v) => text(null, [left - 5, place(0, v)[1] + 4], String(v), "end")),
  ];
  const cells = [];
  const labels = new Labels({ left, top, right, bottom });
  const isOnPlan = (id) => targets.some((target) => target.id === id && target.confirmed);
  const frames = windows.map(({ target, range: r, speed: v, decibels }) => {
    decibels.forEach((levels, row) =>
      levels.forEach((level, column) => {
        const fill = `hsl(215 70% ${92 - 80 * Math.min(level / DARKEST_DB, 1)}%)`;
        cells.push(
          box(place(r + column * bin[0], v + (row + 1) * bin[1]), 1, 1, { fill, "shape-rendering": "crispEdges" }),
        );
      }),
    );
    const [[x0, y0], [x1, y1]] = [place(r, v + decibels.length * bin[1]), place(r + decibels[0].length * bin[0], v)];
    cells.push(
      box([x0, y0], decibels[0].length, decibels.length, { class: isOnPlan(target) ? "window" : "window unconfirmed" }),
    );
    return { target, left: x0, top: y0, right: x1, bottom: y1 };
  });
  for (const frame of frames) labels.keepFree(frame);
  for (const frame of frames.filter(({ target }) => isOnPlan(target))) {
    labels.add({ look: "of-target", wordings: [[targetTag(frame.target)]], spots: around(frame) });
  }
  const paper = { x: left, y: top, width: right - left, height: bottom - top };
  show(element, shapes, svg("svg", { ...paper, viewBox: Object.values(paper).join(" ") }, cells), labels.shapes);
}
