// A long, narrow site would leave most of the plan's height empty. The events then take that room.
import { byId } from "./dom.js";

const AROUND_PX = [126, 200]; // of the plan's panel, that are not floor: across, and down
const EVENTS_PX = 130; // the least that is worth it

export function arrange([[left, right], [bottom, top]]) {
  const [main, plan, events] = [document.querySelector("main"), byId("plan"), byId("event-part")];
  const neededPx = Math.round(((plan.offsetWidth - AROUND_PX[0]) * (top - bottom)) / (right - left) + AROUND_PX[1]);
  const planPx = Math.max(neededPx, main.clientHeight / 2);
  const isLong = plan.offsetWidth < main.clientWidth && planPx + EVENTS_PX < main.clientHeight;
  main.style.gridTemplateRows = isLong ? `${planPx}px minmax(0, 1fr)` : "";
  byId("below").hidden = !isLong;
  const home = byId(isLong ? "below" : "now");
  if (events.parentElement !== home) home.append(events);
}
