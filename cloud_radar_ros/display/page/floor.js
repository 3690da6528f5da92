// The site from above.
import { line, sensorMark, svg, text, ticks } from "./draw.js";

const INK = "#1b2430";
const TRAIL_S = 2.5;
const AHEAD_S = 0.5;
const SIGMAS_95 = 2.448; // of a Gaussian in two dimensions
const ELLIPSES = [ // by the longer half-axis; small ones are enlarged, or they would hide under the dot
  { belowM: 0.005, zoom: 100, look: { fill: "none", stroke: INK, "stroke-dasharray": "1 3" } },
  { belowM: 0.05, zoom: 10, look: { fill: "none", stroke: INK, "stroke-dasharray": "5 3" } },
];
const TRUE_SIZE = { zoom: 1, look: { opacity: 0.18 } };
const MARGIN_PX = 52;

export class Floor {
  trails = new Map();
  bounds = [[Infinity, -Infinity], [Infinity, -Infinity]]; // they only grow, so the picture stays still

  draw(element, snapshot) {
    this.follow(snapshot);
    const { width, height } = element.getBoundingClientRect();
    const [[left, right], [bottom, top]] = this.bounds;
    const fit = (pixels, metres) => Math.max(pixels - 2 * MARGIN_PX, 1) / Math.max(metres, 2);
    const scale = Math.min(fit(width, right - left), fit(height, top - bottom));
    const [middleX, middleY] = [(left + right) / 2, (bottom + top) / 2];
    const place = ([x, y]) => [width / 2 + (x - middleX) * scale, height / 2 - (y - middleY) * scale];
    const shapes = [];
    for (const x of ticks(middleX - (width / 2 - 50) / scale, middleX + (width / 2 - 20) / scale, width / 50)) {
      const [at] = place([x, 0]);
      shapes.push(line([at, 0], [at, height - 18], "#edf0f4"), text([at, height - 4], `${x} m`));
    }
    for (const y of ticks(middleY - (height / 2 - 26) / scale, middleY + (height / 2 - 10) / scale, height / 50)) {
      const [, at] = place([0, y]);
      shapes.push(line([40, at], [width, at], "#edf0f4"), text([36, at + 4], `${y} m`, "end"));
    }
    if (snapshot.area) {
      const [[x0, x1], [y0, y1]] = snapshot.area;
      const points = [[x0, y0], [x1, y0], [x1, y1], [x0, y1]].map(place).join(" ");
      shapes.push(svg("polygon", { points, fill: "none", stroke: "#aab3c0", "stroke-dasharray": "5 4" }));
    }
    shapes.push(...snapshot.cells.map((cell) => drawCell(cell, snapshot.health, place)));
    const silent = (index) => snapshot.health[index].state === "silent";
    for (const [index, id] of snapshot.plan?.views ?? []) {
      const [sensor, target] = [snapshot.sensors[index], snapshot.targets.find((each) => each.id === id)];
      if (!sensor || !target || silent(index)) continue;
      shapes.push(line(place(sensor.position), place(target.state), sensorMark(index).colour, { "stroke-width": 1.5, opacity: 0.75 }));
    }
    shapes.push(...snapshot.sensors.map((sensor, index) => drawSensor(sensor, index, silent(index), place, scale)));
    for (const [x, y] of snapshot.truth.map(place)) {
      shapes.push(svg("path", { d: `M${x - 11} ${y}l11 -11l11 11l-11 11z`, fill: "none", stroke: "#566273" }));
    }
    shapes.push(...snapshot.targets.map((target) => drawTarget(target, this.trails.get(target.id), place, scale)));
    element.replaceChildren(...shapes);
  }

  follow({ targets, sensors, area, cells, time }) {
    const recent = (id) => (this.trails.get(id) ?? []).filter((point) => point.time < time && point.time > time - TRAIL_S);
    this.trails = new Map(targets.map(({ id, state }) => [id, [...recent(id), { time, state }]]));
    const areas = [...(area ? [area] : []), ...cells.map((cell) => cell.area)];
    const corners = areas.flatMap(([x, y]) => [0, 1].map((end) => [x[end], y[end]]));
    const confirmed = targets.filter((target) => target.confirmed).map((target) => target.state);
    for (const point of [...corners, ...sensors.map((sensor) => sensor.position), ...confirmed]) {
      this.bounds = this.bounds.map(([low, high], axis) => [Math.min(low, point[axis]), Math.max(high, point[axis])]);
    }
  }
}

function drawCell({ name, area: [[x0, x1], [y0, y1]] }, health, place) {
  const silent = health.some((node) => node.name === `${name}/fusion_center` && node.state === "silent");
  const points = [[x0, y0], [x1, y0], [x1, y1], [x0, y1]].map(place).join(" ");
  const [x, y] = place([(x0 + x1) / 2, y1]);
  return svg("g", { class: "cell" },
    svg("polygon", { points, fill: silent ? "#c0392b" : INK, "fill-opacity": silent ? 0.1 : 0.025, stroke: "#aab3c0" }),
    text([x, y + 16], silent ? `${name} (silent)` : name, "middle"));
}

function drawSensor({ name, position, yaw, fieldOfView, range, looksDown }, index, silent, place, scale) {
  const [x, y] = place(position);
  const { label, colour } = sensorMark(index);
  const fill = silent ? "#8b95a3" : colour;
  const fan = (radius, opacity) => {
    if (looksDown) return svg("circle", { cx: x, cy: y, r: radius, fill, opacity });
    const edge = (angle) => [x + radius * Math.cos(angle), y - radius * Math.sin(angle)];
    const d = `M${x} ${y}L${edge(yaw - fieldOfView / 2)}A${radius} ${radius} 0 0 0 ${edge(yaw + fieldOfView / 2)}z`;
    return svg("path", { d, fill, opacity });
  };
  return svg("g", {},
    fan(range * scale, silent ? 0 : 0.014),
    fan(Math.min(38, range * scale), 0.2),
    svg("circle", { cx: x, cy: y, r: 10, fill }),
    svg("text", { x, y: y + 4, "text-anchor": "middle", class: "mark" }, silent ? "✕" : label),
    text([x, y + (Math.sin(yaw) > 0 ? 25 : -16)], silent ? `${name} (silent)` : name, "middle", { class: "name" }));
}

function drawTarget({ id, confirmed, kind, footprint, heading, state, covariance: [xx, xy, yy] }, trail, place, scale) {
  const [x, y] = place(state);
  if (!confirmed) return svg("circle", { cx: x, cy: y, r: 4, fill: "white", stroke: "#566273" });
  const spread = Math.hypot((xx - yy) / 2, xy);
  const [major, minor] = [spread, -spread].map((part) => SIGMAS_95 * Math.sqrt(Math.max((xx + yy) / 2 + part, 0)));
  const turned = (radians) => `translate(${x} ${y}) rotate(${(-radians * 180) / Math.PI})`;
  const { zoom, look } = ELLIPSES.find(({ belowM }) => major < belowM) ?? TRUE_SIZE;
  const ellipse = svg("ellipse", {
    rx: major * zoom * scale, ry: minor * zoom * scale, transform: turned(Math.atan2(2 * xy, xx - yy) / 2), ...look });
  const [length, width] = footprint.map((metres) => metres * scale);
  const body = svg("rect", { class: "body", x: -length / 2, y: -width / 2, width: length, height: width,
    rx: kind === "person" ? Math.min(length, width) / 2 : 0, transform: turned(heading),
    fill: INK, "fill-opacity": 0.07, stroke: INK, "stroke-opacity": 0.5 });
  const ahead = Math.hypot(state[2], state[3]) * AHEAD_S * scale;
  const points = trail.map((point) => place(point.state)).join(" ");
  return svg("g", { class: "target" },
    svg("polyline", { points, fill: "none", stroke: INK, "stroke-width": 3, opacity: 0.22, "stroke-linecap": "round" }),
    ...(length || width ? [body] : []),
    ellipse,
    svg("path", { d: ahead > 8 ? `M0 0H${ahead}m-6 -4l6 4l-6 4` : "", transform: turned(Math.atan2(state[3], state[2])),
      fill: "none", stroke: INK, "stroke-width": 1.5 }),
    svg("circle", { cx: x, cy: y, r: 4, fill: INK }),
    text([x + 12, y - 10], `T${id}`, "start", { class: "name" }));
}
