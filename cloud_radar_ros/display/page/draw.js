// Elements are built, never parsed, so names stay text.
const PALETTE = ["#0067a5", "#c24e00", "#007a5a", "#a8437f", "#8a6a00", "#5b4bb7", "#00778a", "#7a4a2b"];
const GREYS = ["#38424f", "#6b7686"];

export const byId = (id) => document.getElementById(id);
export const sensorMark = (index) => ({ label: String(index + 1), colour: PALETTE[index % PALETTE.length] });
export const serverMark = (index) => ({ label: (10 + (index % 26)).toString(36).toUpperCase(), colour: GREYS[index % 2] });

export function html(tag, className, children = [], style = {}) {
  const element = Object.assign(document.createElement(tag), { className });
  Object.assign(element.style, style);
  element.append(...children);
  return element;
}

export function svg(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export const line = ([x1, y1], [x2, y2], stroke, more = {}) => svg("line", { x1, y1, x2, y2, stroke, ...more });
export const text = ([x, y], words, anchor = "middle", more = {}) =>
  svg("text", { x, y, "text-anchor": anchor, ...more }, words);

/** Round values from low to high, at most about `count` of them. */
export function ticks(low, high, count) {
  const least = (high - low) / count;
  const step = [1, 2, 5, 10].map((digit) => digit * 10 ** Math.floor(Math.log10(least))).find((each) => each >= least);
  const values = [];
  for (let index = Math.ceil(low / step); index * step <= high; index++) values.push(+(index * step).toPrecision(6));
  return values;
}
