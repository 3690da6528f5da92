// What things are called, so that the plan and the panels agree. Each state has a sign, and so needs no colour.
import { html } from "./dom.js";

export const ZONE_SIGNS = { occupied: "●", clear: "✓", unknown: "?" };
export const STATE_SIGNS = {
  starting: "…",
  ok: "✓",
  degraded: "▲",
  failing: "✕",
  finished: "■",
  stopped: "✕",
  disconnected: "✕",
  info: "i",
};
const CLOCK = new Intl.DateTimeFormat("en-GB", { timeStyle: "medium" });
const KINDS = { person: ["person", "people"], vehicle: ["vehicle", "vehicles"], unknown: ["object", "objects"] };

export const capital = (words) => words.charAt(0).toUpperCase() + words.slice(1);
export const figure = (value, digits, unit = "") => (value == null ? "–" : `${value.toFixed(digits)}${unit}`);
export const noun = (kind, count = 1) => (KINDS[kind] ?? KINDS.unknown)[count === 1 ? 0 : 1];
export const targetTag = (id) => `#${id}`;
export const targetName = ({ kind, id }) => `${capital(noun(kind))} ${targetTag(id)}`;
export const sensorTag = (index) => String(index + 1);
export const serverTag = (index) =>
  (index < 26 ? "" : serverTag(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));
export const clock = (seconds) => CLOCK.format(1000 * seconds);
export const age = (seconds) => (seconds < 120 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`);

/** A user's words, which may run from right to left. */
export const name = (words) => html("bdi", { class: "name" }, words);

export function zoneWords({ state, people, vehicles, targets }) {
  const counts = { person: people, vehicle: vehicles, unknown: targets.length - people - vehicles };
  const inside = Object.entries(counts)
    .filter(([, count]) => count > 0)
    .map(([kind, count]) => `${count} ${noun(kind, count)}`);
  return `${ZONE_SIGNS[state]} ${(state === "occupied" && inside.join(", ")) || state}`;
}
