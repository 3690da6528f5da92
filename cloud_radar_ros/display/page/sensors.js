// The list of radars, and all about the chosen one.
import { byId, html, show } from "./dom.js";
import { drawPlane } from "./plane.js";
import { STATE_SIGNS, age, figure, name, sensorTag } from "./words.js";

const degrees = (radians) => (radians * 180) / Math.PI;
const signed = (value, digits) => `${value < 0 ? "−" : "+"}${Math.abs(value).toFixed(digits)}`;

export function showSensors(radars, { plane, targets }) {
  show(
    byId("sensors"),
    radars.map((radar) =>
      html(
        "li",
        {},
        html(
          "button",
          { "data-sensor": radar.index, "aria-pressed": radar.isChosen, class: radar.state },
          html("span", { class: "badge" }, sensorTag(radar.index)),
          name(radar.name),
          html("span", { class: "verdict" }, `${STATE_SIGNS[radar.state]} ${radar.brief}`),
        ),
      ),
    ),
  );
  const chosen = radars.find((radar) => radar.isChosen);
  byId("chosen").hidden = !chosen;
  byId("choose").hidden = Boolean(chosen);
  if (!chosen) return;
  show(byId("chosen-name"), html("span", { class: "badge" }, sensorTag(chosen.index)), name(chosen.name));
  show(
    byId("chosen-facts"),
    html("p", { class: `verdict ${chosen.state}` }, `${STATE_SIGNS[chosen.state]} ${chosen.brief}`),
    html("p", {}, poseWords(chosen)),
  );
  const isOwn = plane?.sensor === chosen.index;
  show(byId("share"), isOwn && shareWords(plane));
  if (isOwn) drawPlane(byId("plane"), plane, targets);
  else show(byId("plane"));
}

function poseWords({ isCarried, isOld, place, yaw, listed, age: seconds }) {
  if (!place) return "On a robot whose pose has not been heard on this host";
  const pose = `${figure(place[0], 2)}, ${figure(place[1], 2)} m, facing ${figure(degrees(yaw), 0)}°`;
  if (isCarried) return `On a robot at ${pose}${isOld ? `, ${age(seconds)} ago` : ""}`;
  if (!listed) return `At ${pose}`;
  const [x, y] = place.map((value, axis) => signed(value - listed.place[axis], 2));
  const turn = signed(degrees(yaw - listed.yaw), 1);
  return `At ${pose}. Calibration has changed the site file's pose by ${x}, ${y} m and ${turn}°`;
}

function shareWords({ windows, cells, heard, givesPoints }) {
  if (givesPoints) return "none: it sends points";
  const sent = windows.reduce((sum, { decibels }) => sum + decibels.length * decibels[0].length, 0);
  return heard ? `${figure((100 * sent) / cells, 1, "%")} of its range-Doppler map` : "none arrive on this host";
}
