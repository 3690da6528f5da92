// Small pieces of drawings. Points are [x, y] in pixels, and angles are radians anticlockwise as seen on the screen.
import { svg } from "./dom.js";

const rounded = (point) => point.map((value) => value.toFixed(1));

export const line = (points) => `M${points.map(rounded).join("L")}`;
export const ring = (points) => `${line(points)}z`;
export const corners = ([[x0, x1], [y0, y1]]) => [
  [x0, y0],
  [x1, y0],
  [x1, y1],
  [x0, y1],
];
export const towards = ([x, y], angle, distance) => [x + distance * Math.cos(angle), y - distance * Math.sin(angle)];
export const placed = (point, angle = 0) =>
  `translate(${rounded(point)}) rotate(${((-angle * 180) / Math.PI).toFixed(1)})`;

/** One element for any number of outlines, or none for none. */
export function path(name, ...outlines) {
  const d = outlines.flat().join("");
  return d && svg("path", { class: name, d });
}

export const circle = (name, [cx, cy], r) => svg("circle", { class: name, cx, cy, r });
export const text = (name, [x, y], words, anchor = "middle") =>
  svg("text", { class: name, x, y, "text-anchor": anchor }, words);
export const cross = ([x, y], size) =>
  line([
    [x - size, y - size],
    [x + size, y + size],
  ]) +
  line([
    [x - size, y + size],
    [x + size, y - size],
  ]);
export const chevron = (tip, angle, size) =>
  line([towards(tip, angle + 2.5, size), tip, towards(tip, angle - 2.5, size)]);

/** What a radar's beam sweeps, or a disc for one that looks down. */
export function beam(name, point, { yaw, fieldOfView, looksDown }, radius) {
  if (looksDown) return circle(name, point, radius);
  const [right, left] = [-0.5, 0.5].map((side) => towards(point, yaw + side * fieldOfView, radius));
  return path(name, `${line([point, right])}A${radius} ${radius} 0 0 0 ${rounded(left)}z`);
}

/** Round values from low to high, at most about `count` of them. */
export function ticks(low, high, count) {
  const least = (high - low) / Math.max(count, 1);
  const step = [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(least))).find((each) => each >= least);
  const values = [];
  for (let index = Math.ceil(low / step); index * step <= high; index++) values.push(+(index * step).toPrecision(8));
  return values;
}
