// What stands still: the floor, how well it is covered, what is built on it, and what the network has learned of it.
import { svg } from "./dom.js";
import { around, boxAt } from "./labels.js";
import { chevron, circle, corners, cross, line, path, placed, ring, text, ticks, towards } from "./shapes.js";

const TICK_PX = 56;
const BELT_M = 0.4;
const LEARNED_MACHINE_M = 0.45;

const rings = (view, outlines) => outlines.map((points) => ring(points.map(view.toScreen)));
const lines = (view, segments) => segments.map((ends) => line(ends.map(view.toScreen)));
const machineRadius = (view, metres) => Math.max(metres * view.scale, 7);

/** The floor's tint says how many radars see it, or else what the chosen one makes of it. */
export function drawGround(view, room, coverage, sight) {
  const [low, high] = [view.toFloor([0, view.height]), view.toFloor([view.width, 0])];
  const floor = room.floor ?? [
    [low[0], high[0]],
    [low[1], high[1]],
  ];
  const tints = sight
    ? { "seen-3": sight.seen }
    : Object.fromEntries((coverage?.seen ?? []).map((outlines, more) => [`seen-${more + 1}`, outlines]));
  const [xs, ys] = gridOf(view);
  const [[left, right], [bottom, top]] = floor;
  const grid = [
    ...xs
      .filter((x) => x > left && x < right)
      .map((x) => [
        [x, bottom],
        [x, top],
      ]),
    ...ys
      .filter((y) => y > bottom && y < top)
      .map((y) => [
        [left, y],
        [right, y],
      ]),
  ];
  return [
    path("ground", rings(view, [corners(floor)])),
    ...Object.entries(tints).map(([look, outlines]) => path(`tint ${look}`, rings(view, outlines))),
    path("grid", lines(view, grid)),
    room.area && path("area", rings(view, [corners(room.area)])),
  ];
}

export const drawBlind = (view, coverage, sight) =>
  sight
    ? [path("tint blind", rings(view, sight.blind)), path("tint hidden", rings(view, sight.hidden))]
    : [path("tint blind", rings(view, coverage?.blind ?? []))];

export function drawBuilding(view, { map, furniture, posts, belts, machines, screens, walls }) {
  const boxes = (isRack) =>
    rings(
      view,
      furniture.filter((box) => box.castsShadow === isRack).map((box) => corners(box.area)),
    );
  return [
    map && drawMap(view, map),
    path("furniture", boxes(false)),
    path("rack", boxes(true)),
    path(
      "post",
      posts.map(view.toScreen).map((point) => line([point, point])),
    ),
    ...belts.map((ends) => drawBelt(view, "belt", ends)),
    ...machines.map((machine) => drawMachine(view, machine)),
    path("screen", lines(view, screens)),
    path("wall", lines(view, walls)),
  ];
}

export function drawLearned(view, { machines, belts, walls, blind }, chosen) {
  return [
    path("learned learned-wall", lines(view, walls)),
    ...belts.map((ends) => drawBelt(view, "learned learned-belt", ends)),
    ...machines.map((place) =>
      circle("learned learned-machine", view.toScreen(place), machineRadius(view, LEARNED_MACHINE_M)),
    ),
    path(
      "learned learned-blind",
      (blind[chosen] ?? []).map((place) => cross(view.toScreen(place), 4)),
    ),
  ];
}

export function labelMachines(labels, view, machines) {
  if (view.isCramped) return;
  machines.forEach(({ kind, place, radius }, index) => {
    const [point, side] = [view.toScreen(place), 2 * machineRadius(view, radius)];
    const spots = around(boxAt(point, [side, side]), -Math.PI / 2);
    if (view.shows(point)) labels.add({ key: `machine ${index}`, look: "thing", wordings: [[kind]], spots });
  });
}

/** Coordinates along the left and lower edges, in front of everything. */
export function drawRulers(view) {
  const [xs, ys] = gridOf(view),
    { left, right, bottom } = view.box;
  const [across, down] = [xs.map((x) => [view.toScreen([x, 0])[0], x]), ys.map((y) => [view.toScreen([0, y])[1], y])];
  const along = (at, y) =>
    String(y).length < 5
      ? text(null, [left - 5, at + 4], String(y), "end")
      : svg("text", { "text-anchor": "middle", transform: placed([left - 8, at], Math.PI / 2) }, String(y));
  return svg(
    "g",
    { class: "rulers" },
    path(null, `M0 0H${left}V${bottom}H${right}V${view.height}H0z`),
    text(null, [left - 5, view.height - 4], "m", "end"),
    across
      .filter(([at]) => at > left + 22 && at < right - 22)
      .map(([at, x]) => text(null, [at, view.height - 4], String(x))),
    down.filter(([at]) => at > 22 && at < bottom - 22).map(([at, y]) => along(at, y)),
  );
}

/** The same step along both axes. */
function gridOf(view) {
  const [low, high] = [view.toFloor([0, view.height]), view.toFloor([view.width, 0])];
  return [0, 1].map((axis) => ticks(low[axis], high[axis], ((high[axis] - low[axis]) * view.scale) / TICK_PX));
}

function drawMap(view, { image, size: [width, height], resolution, origin: [x, y, yaw] }) {
  const pixel = resolution * view.scale;
  const transform = `translate(${view.toScreen([x, y])}) rotate(${(-yaw * 180) / Math.PI}) scale(${pixel} ${-pixel})`;
  return svg("image", { class: pixel > 2 ? "map coarse" : "map", href: image, width, height, transform });
}

function drawBelt(view, look, ends) {
  const [start, end] = ends.map(view.toScreen);
  const half = Math.max((BELT_M * view.scale) / 2, 4);
  const [length, angle] = [
    Math.hypot(end[0] - start[0], end[1] - start[1]),
    Math.atan2(start[1] - end[1], end[0] - start[0]),
  ];
  const count = Math.min(Math.ceil(length / (3 * half)), 100);
  const arrows = Array.from({ length: count }, (_, index) =>
    chevron([((index + 0.6) * length) / count, 0], 0, 0.8 * half),
  );
  return svg(
    "g",
    { class: look, transform: placed(start, angle) },
    path(
      null,
      ring(
        corners([
          [0, length],
          [-half, half],
        ]),
      ),
    ),
    path("arrows", arrows),
  );
}

function drawMachine(view, { kind, place, radius }) {
  const size = machineRadius(view, radius);
  const hub = [0, 0];
  const blade = (angle) =>
    ring([hub, towards(hub, angle - 0.22, 0.92 * size), towards(hub, angle + 0.22, 0.92 * size)]);
  const parts =
    kind === "fan"
      ? [
          circle("sweep", hub, size),
          path(
            null,
            [0, 1, 2, 3].map((index) => blade(0.6 + (index * Math.PI) / 2)),
          ),
        ]
      : [
          path(
            null,
            ring(
              corners([
                [-size, size],
                [-size, size],
              ]),
            ),
          ),
          circle("ram", hub, size / 2),
        ];
  return svg("g", { class: `machine ${kind}`, transform: placed(view.toScreen(place)) }, parts);
}
