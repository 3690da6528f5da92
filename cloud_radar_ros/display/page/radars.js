// Radars on the plan: on walls, and on robots.
import { svg } from "./dom.js";
import { around, boxAt } from "./labels.js";
import { beam, circle, corners, line, path, placed, ring } from "./shapes.js";
import { age, sensorTag } from "./words.js";

const BEAM_PX = [9, 34];
const BEAM_M = 0.9;
const ROBOT_M = 0.4; // half its length; the site does not say
const ROBOT_PX = 13;
const [LINE_LETTERS, MOST_LETTERS] = [16, 24];
const MANY = 16;
const EDGE_PX = 60; // a radar that is being moved off the screen may lose its name before the others
const [NUMBERED_PX, NAMED_PX] = [36, 90]; // between radars
const MOVED_PX = 3; // a smaller correction would only blur the mark

/** Each sensor of the room where it is now, with its health. A robot whose pose has not been heard has no `place`. */
export function radarsOf(room, learned, { health, robots }, chosen) {
  return room.sensors.map((listed, index) => {
    const pose = listed.isCarried ? (robots[index] ?? { place: null }) : learned?.poses[index];
    const radar = { ...listed, ...pose, ...health.sensors[index], index, isChosen: index === chosen };
    return { ...radar, listed: pose && !listed.isCarried ? listed : null };
  });
}

const lookOf = ({ state, isChosen, isOld }) => `${state}${isChosen ? " chosen" : ""}${isOld ? " old" : ""}`;
const robotSize = (view) => Math.max(ROBOT_M * view.scale, ROBOT_PX);

export function drawRadars(view, radars) {
  const reach = Math.max(BEAM_PX[0], Math.min(BEAM_PX[1], BEAM_M * view.scale));
  return radars
    .filter((radar) => radar.place)
    .map((radar) => {
      const point = view.toScreen(radar.place);
      return svg(
        "g",
        { class: `radar ${lookOf(radar)}`, "data-sensor": radar.index },
        radar.isCarried && radar.isChosen && beam("reach", point, radar, radar.range * view.scale),
        radar.listed && drawListed(view, radar, point, reach),
        beam("beam", point, radar, reach + (radar.isCarried ? robotSize(view) / 2 : 0)),
        radar.isCarried
          ? drawRobot(view.toScreen(radar.base), radar.heading, robotSize(view))
          : circle("spot", point, 3),
      );
    });
}

/** Where the site file has a radar that calibration has moved. */
function drawListed(view, { listed, yaw }, point, reach) {
  const there = view.toScreen(listed.place);
  if (Math.hypot(there[0] - point[0], there[1] - point[1]) + reach * Math.abs(yaw - listed.yaw) < MOVED_PX) return null;
  return svg("g", { class: "learned listed" }, beam(null, there, listed, reach), path(null, line([there, point])));
}

function drawRobot(point, yaw, size) {
  const scaled = (points) => ring(points.map(([x, y]) => [x * size, y * size]));
  return svg(
    "g",
    { class: "robot", transform: placed(point, yaw) },
    path(
      "wheels",
      [-1, 1].map((side) =>
        scaled(
          corners([
            [-0.6, 0.2],
            [0.6 * side, 0.92 * side],
          ]),
        ),
      ),
    ),
    path(
      "chassis",
      scaled([
        [-1, -0.7],
        [0.5, -0.7],
        [1, -0.3],
        [1, 0.3],
        [0.5, 0.7],
        [-1, 0.7],
      ]),
    ),
    path(
      "heading",
      scaled([
        [0.7, 0],
        [-0.45, -0.45],
        [-0.15, 0],
        [-0.45, 0.45],
      ]),
    ),
  );
}

/**
 * The more radars share the screen, the less each says: its name and number, a pale number, or nothing.
 * One that needs attention always has its number. Names come all at one length, or not at all.
 */
export function labelRadars(labels, view, radars) {
  const needsAttention = (radar) => radar.isChosen || radar.isOld || radar.state === "failing";
  const shown = radars.filter((radar) => radar.place && view.shows(view.toScreen(radar.place)));
  const apartPx = spacing(shown.map((radar) => view.toScreen(radar.place)));
  const isDense = shown.length > MANY && apartPx < NAMED_PX;
  const numbered = shown
    .filter((radar) => needsAttention(radar) || radar.isCarried || shown.length <= MANY || apartPx > NUMBERED_PX)
    .sort((a, b) => needsAttention(b) - needsAttention(a) || b.isCarried - a.isCarried)
    .map((radar) => ({
      radar,
      box: addNumber(labels, view, radar, isDense && radar.state === "ok" && !radar.isChosen),
    }))
    .filter(({ box }) => box);
  const nameOf = ({ radar, box }, lengths, slanting) => ({
    look: `of-radar ${lookOf(radar)}`,
    wordings: lengths.map((length) => [...namesOf(radar)[length], noteOf(view, radar)].filter(Boolean)),
    spots: around(box, behind(radar), { slanting }),
    data: { "data-sensor": radar.index },
    isOptional: view.zoom > 1 && Math.min(box.left - view.box.left, view.box.right - box.right) < EDGE_PX,
  });
  const first = numbered.filter(({ radar }) => (isDense ? radar.isChosen || radar.isOld : needsAttention(radar)));
  const lengths = view.isCramped ? [2] : [0, 1, 2];
  for (const each of first) labels.add(nameOf(each, lengths, false)) ?? labels.add(nameOf(each, lengths, true));
  const others = isDense ? [] : numbered.filter((each) => !first.includes(each));
  const tries = [
    [0, false],
    [1, false],
    [2, false],
    [2, others.length <= MANY / 2],
  ]; // in a row, a slanting name would be ambiguous
  tries.some(([length, slanting]) => labels.addAll(others.map((each) => nameOf(each, [length], slanting))));
}

const behind = (radar) => (radar.isCarried ? Math.PI / 2 : radar.yaw + Math.PI);

/** The median distance from a point to its nearest neighbour. */
function spacing(points) {
  const nearest = ([x, y], own) =>
    points.reduce(
      (least, other, index) => (index === own ? least : Math.min(least, (other[0] - x) ** 2 + (other[1] - y) ** 2)),
      Infinity,
    );
  return Math.sqrt(points.map(nearest).sort((a, b) => a - b)[points.length >> 1]);
}

function addNumber(labels, view, radar, isPale) {
  const point = view.toScreen(radar.place);
  const side = radar.isCarried ? 2 * robotSize(view) : 6;
  const mark = boxAt(view.toScreen(radar.base ?? radar.place), [side, side]);
  const sign = { failing: "✕ ", degraded: "▲ " }[radar.state] ?? "";
  if (radar.isCarried) labels.keepFree(mark);
  const beside = around(mark, behind(radar), { gaps: [3, 18, 40] });
  return labels.add({
    look: `number ${lookOf(radar)}${isPale ? " pale" : ""}`,
    wordings: [[sign + sensorTag(radar.index)]],
    spots: (size) => [...(radar.isCarried ? [] : [point]), ...beside(size)],
    from: radar.isCarried ? null : point,
    data: { "data-sensor": radar.index },
  });
}

/** Each as a list of lines, the longest first: the whole name, on two lines if need be, and then its short forms. */
function namesOf({ name, short }) {
  const spaces = [...name.matchAll(/ /g)].map((match) => match.index);
  const [split] = spaces.sort((a, b) => Math.abs(a - name.length / 2) - Math.abs(b - name.length / 2));
  const lines = name.length > LINE_LETTERS && split ? [name.slice(0, split), name.slice(split + 1)] : [name];
  return [lines.every((line) => line.length <= MOST_LETTERS) ? lines : [short[0]], [short[0]], [short[1]]];
}

function noteOf(view, { isOld, age: seconds, state, brief }) {
  if (isOld) return `here ${age(seconds)} ago`;
  return state === "failing" && !view.isCramped && brief;
}
