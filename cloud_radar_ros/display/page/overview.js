// Who is where, and which zones are clear?
import { isMoving } from "./bodies.js";
import { byId, html, show } from "./dom.js";
import { figure, name, noun, targetName, zoneWords } from "./words.js";

const MANY_ZONES = 8; // from so many on, the clear ones go last
const ORDER = ["occupied", "unknown", "clear"];

export function showOverview({ targets, zones, isFresh }) {
  const bodies = targets.filter((target) => target.confirmed).sort((a, b) => a.id - b.id);
  show(
    byId("counts"),
    ["person", "vehicle", "unknown"].map((kind) => {
      const count = isFresh ? bodies.filter((body) => body.kind === kind).length : null;
      const words = kind === "unknown" ? `other ${noun(kind, count)}` : noun(kind, count);
      return html("li", { class: count ? null : "none" }, html("b", {}, String(count ?? "?")), ` ${words}`);
    }),
  );

  byId("zone-part").hidden = !zones.length;
  const listed =
    zones.length < MANY_ZONES ? zones : [...zones].sort((a, b) => ORDER.indexOf(a.state) - ORDER.indexOf(b.state));
  show(byId("zone-count"), `${zones.filter((zone) => zone.state === "clear").length} of ${zones.length} clear`);
  show(
    byId("zones"),
    listed.map((zone) =>
      html(
        "li",
        {},
        name(zone.name),
        html("span", { class: `chip ${zone.state}` }, zoneWords(zone)),
        zone.reason && html("small", {}, zone.reason),
      ),
    ),
  );

  const rows = bodies.map((body) => {
    const inside = zones
      .filter((zone) => zone.targets.includes(body.id))
      .map((zone) => zone.name)
      .join(", ");
    const [x, y, vx, vy] = body.state;
    return html(
      "li",
      {},
      html("b", {}, targetName(body)),
      name(inside || `at ${figure(x, 1)}, ${figure(y, 1)} m`),
      html("span", { class: "note" }, isMoving(body) ? figure(Math.hypot(vx, vy), 1, " m/s") : "at rest"),
    );
  });
  show(byId("who-note"), !isFresh && rows.length > 0 && "when last seen");
  show(byId("who"), rows.length ? rows : html("li", { class: "note" }, isFresh ? "Nobody is seen" : "Not known"));
}
