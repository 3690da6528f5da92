// People, vehicles and other targets on the plan.
import { svg } from "./dom.js";
import { around, boxAt } from "./labels.js";
import { chevron, circle, corners, line, path, placed, ring, towards } from "./shapes.js";
import { targetName, targetTag } from "./words.js";

const TRAIL_S = 3;
const AHEAD_S = 0.5;
const MOVING_MPS = 0.2;
const PERSON_M = 0.22; // half its breadth
const PERSON_PX = [8, 22];
const VEHICLE_PX = [22, 14]; // the least length and width
const MANY = 12;
const LABELLED_PX2 = 5000; // of the screen for each body, or labels would bury the floor
const SIGMAS_95 = 2.448; // of a Gaussian in two dimensions
const MAGNIFIED = [
  { belowM: 0.005, times: 100 },
  { belowM: 0.05, times: 10 },
]; // or they would hide under the mark
const WALKER =
  "M-.08 -.3L-.38 -.1L-.44 .14M-.04 -.3L.18 -.04L.42 .04M-.04 -.3L-.1 .16L.16 .4L.2 .68M-.1 .16L-.18 .44L-.38 .66";
const STANDER = "M-.3 .14L-.2 -.28H.2L.3 .14M0 -.28V.16M-.14 .68L-.07 -.2M.14 .68L.07 -.2";

export const isMoving = ({ state }) => Math.hypot(state[2], state[3]) > MOVING_MPS;

/** Where each target has lately been. */
export class Trails {
  #places = new Map();

  follow({ targets, time }) {
    const recent = (id) =>
      (this.#places.get(id) ?? []).filter((each) => each.time < time && each.time > time - TRAIL_S);
    this.#places = new Map(targets.map(({ id, state }) => [id, [...recent(id), { time, state }]]));
  }

  draw(view, targets) {
    return path(
      "trail",
      targets.map(({ id }) => line((this.#places.get(id) ?? []).map(({ state }) => view.toScreen(state)))),
    );
  }
}

const personRadius = (view) => Math.max(PERSON_PX[0], Math.min(PERSON_PX[1], PERSON_M * view.scale));
const vehicleSize = (view, { footprint }) =>
  footprint.map((metres, axis) => Math.max(metres * view.scale, VEHICLE_PX[axis]));

export function drawBody(view, target) {
  const point = view.toScreen(target.state);
  const draw = { person: drawPerson, vehicle: drawVehicle }[target.kind] ?? drawObject;
  return svg(
    "g",
    { class: `target ${target.kind}`, "data-id": target.id },
    drawCourse(view, target, point),
    draw(view, target, point),
  );
}

/** A pictogram, which stays upright, and faces the way that the person goes. */
function drawPerson(view, { state }, point) {
  const radius = personRadius(view);
  const facing = state[2] < -MOVING_MPS ? -radius : radius;
  return svg(
    "g",
    { transform: `${placed(point)} scale(${facing} ${radius})` },
    circle("disc", [0, 0], 1),
    circle("head", [0, -0.58], 0.16),
    path("limbs", isMoving({ state }) ? WALKER : STANDER),
  );
}

function drawVehicle(view, target, point) {
  const [length, width] = vehicleSize(view, target);
  const part = (x, y) => ring(corners([x.map((share) => share * length), y.map((share) => share * width)]));
  const wheels = [-0.28, 0.28].flatMap((x) =>
    [-1, 1].map((side) => part([x - 0.11, x + 0.11], [0.36 * side, 0.56 * side])),
  );
  return svg(
    "g",
    { transform: placed(point, target.heading) },
    path("wheels", wheels),
    svg("rect", {
      class: "body",
      x: -length / 2,
      y: -0.44 * width,
      width: length,
      height: 0.88 * width,
      rx: width / 6,
    }),
    path("cab", part([-0.2, 0.14], [-0.28, 0.28])),
  );
}

function drawObject(view, { footprint, heading }, point) {
  const [length, width] = footprint.map((metres) => (metres * view.scale) / 2);
  return svg(
    "g",
    {},
    length > 8 &&
      svg(
        "g",
        { transform: placed(point, heading) },
        path(
          "footprint",
          ring(
            corners([
              [-length, length],
              [-width, width],
            ]),
          ),
        ),
      ),
    circle("disc", point, 7),
  );
}

/** An arrow from the body's edge, as long as its way in half a second. */
function drawCourse(view, target, point) {
  const course = courseOf(view, target, point);
  return course && path("course", line([point, course.tip]), chevron(course.tip, course.angle, 7));
}

function courseOf(view, target, point) {
  if (!isMoving(target)) return null;
  const [, , vx, vy] = target.state;
  const angle = Math.atan2(vy, vx);
  const edge =
    target.kind === "vehicle" ? vehicleSize(view, target)[0] / 2 : target.kind === "person" ? personRadius(view) : 7;
  return { angle, tip: towards(point, angle, edge + Math.max(Math.hypot(vx, vy) * AHEAD_S * view.scale, 10)) };
}

export function keepClearOf(labels, view, target) {
  const course = courseOf(view, target, view.toScreen(target.state));
  labels.keepFree(boxOf(view, target));
  if (course) labels.keepFree(boxAt(course.tip, [4, 4]));
}

function boxOf(view, target) {
  const point = view.toScreen(target.state);
  const side = 2 * (target.kind === "person" ? personRadius(view) : 7);
  if (target.kind !== "vehicle") return boxAt(point, [side, side]);
  const [length, width] = vehicleSize(view, target);
  const [along, across] = [Math.cos, Math.sin].map((part) => Math.abs(part(target.heading)));
  return boxAt(point, [length * along + width * across, length * across + width * along]);
}

export function labelBodies(labels, view, targets) {
  const shown = targets.filter(({ state }) => view.shows(view.toScreen(state)));
  if (shown.length > (view.width * view.height) / LABELLED_PX2) return;
  for (const target of shown) {
    const wordings = [[targetName(target)], [targetTag(target.id)]].slice(
      view.isCramped || shown.length > MANY ? 1 : 0,
    );
    labels.add({ key: `target ${target.id}`, look: "of-target", wordings, spots: around(boxOf(view, target)) });
  }
}

/** A line from a radar to each target that it has helped to place. */
export const drawSightLines = (view, radars, targets) =>
  path(
    "sight-line",
    radars
      .filter((radar) => radar.place)
      .flatMap((radar) =>
        targets
          .filter((target) => target.sensors.includes(radar.index))
          .map((target) => line([radar.place, target.state].map(view.toScreen))),
      ),
  );

/** For engineers: tracks that are not confirmed, 95% ellipses, and a simulation's truth. */
export function drawEstimates(view, targets, truth) {
  const plus = ([x, y]) =>
    line([
      [x - 7, y],
      [x + 7, y],
    ]) +
    line([
      [x, y - 7],
      [x, y + 7],
    ]);
  return [
    ...targets.map((target) =>
      target.confirmed ? drawEllipse(view, target) : circle("tentative", view.toScreen(target.state), 4),
    ),
    path("truth", truth.map(view.toScreen).map(plus)),
  ];
}

function drawEllipse(view, { state, covariance: [xx, xy, yy] }) {
  const spread = Math.hypot((xx - yy) / 2, xy);
  const [major, minor] = [spread, -spread].map((part) => SIGMAS_95 * Math.sqrt(Math.max((xx + yy) / 2 + part, 0)));
  const times = MAGNIFIED.find(({ belowM }) => major < belowM)?.times ?? 1;
  const transform = placed(view.toScreen(state), Math.atan2(2 * xy, xx - yy) / 2);
  return svg("ellipse", {
    class: `ellipse times-${times}`,
    rx: major * times * view.scale,
    ry: minor * times * view.scale,
    transform,
  });
}
