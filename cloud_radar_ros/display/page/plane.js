// A sensor's windows, in place on its range-Doppler plane. The rest of the plane never left the sensor.
import { line, svg, text, ticks } from "./draw.js";

const DARKEST_DB = 60;

export function drawPlane(element, { bin, limits: [range, speed], windows }) {
  const { width, height } = element.getBoundingClientRect();
  const [left, top, right, bottom] = [32, 18, width - 10, height - 20];
  const [perMetre, perSpeed] = [(right - left) / range, (bottom - top) / (2 * speed)];
  const place = (r, v) => [left + r * perMetre, bottom - (v + speed) * perSpeed];
  const box = ([x, y], columns, rows, more) =>
    svg("rect", { x, y, width: columns * bin[0] * perMetre, height: rows * bin[1] * perSpeed, ...more });
  const shapes = [
    svg("rect", { x: left, y: top, width: right - left, height: bottom - top, fill: "#f3f5f8" }),
    text([0, 11], "m/s, receding", "start"),
    text([right, 11], `pale to dark: 0 to ${DARKEST_DB} dB over noise`, "end"),
  ];
  for (const r of ticks(0, range * 0.97, width / 60)) {
    shapes.push(line(place(r, -speed), place(r, speed), "white"), text([place(r, 0)[0], height - 4], `${r} m`));
  }
  for (const v of ticks(-speed, speed, height / 30)) {
    shapes.push(line(place(0, v), place(range, v), "white"), text([left - 6, place(0, v)[1] + 4], String(v), "end"));
  }
  for (const { target, range: r, speed: v, decibels } of windows) {
    decibels.forEach((cells, row) => cells.forEach((level, column) => {
      const fill = `hsl(215 70% ${92 - 80 * Math.min(level / DARKEST_DB, 1)}%)`;
      shapes.push(box(place(r + column * bin[0], v + (row + 1) * bin[1]), 1, 1, { fill, "shape-rendering": "crispEdges" }));
    }));
    const [x, y] = place(r, v + decibels.length * bin[1]);
    shapes.push(
      box([x, y], decibels[0].length, decibels.length, { class: "window", fill: "none", stroke: "#566273" }),
      text([x, y - 3], target === null ? "" : target ? `T${target}` : "new", "start", { class: "name" }));
  }
  element.replaceChildren(...shapes);
}
