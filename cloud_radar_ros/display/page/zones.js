// Zones and cells on the plan.
import { svg } from "./dom.js";
import { around, boxAt } from "./labels.js";
import { corners, path, ring } from "./shapes.js";
import { ZONE_SIGNS, zoneWords } from "./words.js";

const SHARES = [0, 1, 0.5, 0.25, 0.75]; // of the way across a zone, at which its label is tried
const INSET_PX = 4;
const URGENCY = ["occupied", "unknown", "clear"];

/** Each outline of the room with its state. One that is ignored has none. */
export function zonesOf(room, states) {
  const byName = new Map(states.map((zone) => [zone.name, zone]));
  const unheard = { state: "unknown", people: 0, vehicles: 0, targets: [] };
  return room.zones.map((zone) => ({
    ...zone,
    ...(zone.ignore ? { state: "ignored" } : (byName.get(zone.name) ?? unheard)),
  }));
}

export const drawZones = (view, zones) =>
  zones.map(({ polygon, state }) => svg("g", { class: `zone ${state}` }, path(null, ring(polygon.map(view.toScreen)))));

export const drawCells = (view, cells, silent) =>
  cells.map(({ area }, index) => path(silent[index] ? "cell silent" : "cell", ring(corners(area).map(view.toScreen))));

/** A label goes inside its zone if it can, and else on its edge, but never into another zone. */
export function labelZones(labels, view, zones) {
  const rank = ({ state }) => (URGENCY.includes(state) ? URGENCY.indexOf(state) : URGENCY.length);
  const shown = zones
    .map((zone) => ({ ...zone, outline: zone.polygon.map(view.toScreen) }))
    .map((zone) => ({ ...zone, box: visibleBox(view, zone.outline) }))
    .filter(({ box }) => box);
  for (const zone of shown.sort((a, b) => rank(a) - rank(b))) {
    const [long, short] = zone.short;
    const sign = `${ZONE_SIGNS[zone.state]}${zone.targets?.length ? ` ${zone.targets.length}` : ""}`;
    const named = (zone.ignore ? [[`${short}: ignored`]] : [[long, zoneWords(zone)], [`${short} ${sign}`]]).slice(
      view.isCramped ? 1 : 0,
    );
    const isForeign = (point) => !holds(zone.outline, point) && shown.some((other) => holds(other.outline, point));
    const tries = [
      [named, spotsWithin(zone)],
      [named, (size) => spotsOnEdge(zone, size).filter((middle) => !isForeign(middle))],
      [zone.ignore ? [] : [[sign]], spotsWithin(zone)],
    ];
    tries.some(([wordings, spots], kind) =>
      labels.add({ key: `zone ${kind} ${zone.name}`, look: `of-zone ${zone.state}`, wordings, spots }),
    );
  }
}

export function labelCells(labels, view, cells, silent) {
  cells.forEach(({ short: [long, short], area }, index) => {
    const box = visibleBox(view, corners(area).map(view.toScreen));
    if (!box) return;
    const spots = (size) =>
      [0, 1].flatMap((down) => [0.5, 0.35, 0.65, 0.2, 0.8].map((across) => inside(box, size, across, down)));
    const wordings = [long, short].map((name) => [silent[index] ? `✕ cell ${name}: silent` : `cell ${name}`]);
    labels.add({ key: `cell ${index}`, look: silent[index] ? "of-cell silent" : "of-cell", wordings, spots });
  });
}

const spotsWithin =
  ({ box, outline }) =>
  (size) =>
    SHARES.flatMap((down) => SHARES.map((across) => inside(box, size, across, down))).filter((middle) => {
      const { left, right, top, bottom } = boxAt(middle, size);
      return corners([
        [left, right],
        [top, bottom],
      ]).every((corner) => holds(outline, corner));
    });

/** None, if the label would dwarf the zone. */
function spotsOnEdge({ box }, size) {
  const dwarfs = size[0] > 3 * Math.max(box.right - box.left, box.bottom - box.top);
  return dwarfs ? [] : around(box, Math.PI / 2, { gaps: [-INSET_PX, 3], slanting: false })(size);
}

function inside({ left, right, top, bottom }, [width, height], across, down) {
  const between = (low, high, size, share) => low + INSET_PX + size / 2 + share * (high - low - size - 2 * INSET_PX);
  return [between(left, right, width, across), between(top, bottom, height, down)];
}

function visibleBox({ box }, points) {
  const [xs, ys] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const [left, right] = [Math.max(Math.min(...xs), box.left), Math.min(Math.max(...xs), box.right)];
  const [top, bottom] = [Math.max(Math.min(...ys), box.top), Math.min(Math.max(...ys), box.bottom)];
  return left < right && top < bottom ? { left, right, top, bottom } : null;
}

/** By the number of edges that a ray to the right crosses. */
function holds(polygon, [x, y]) {
  const crossed = polygon.filter(([x0, y0], index) => {
    const [x1, y1] = polygon.at(index - 1);
    return y0 > y !== y1 > y && x < x0 + ((y - y0) * (x1 - x0)) / (y1 - y0);
  });
  return crossed.length % 2 === 1;
}
