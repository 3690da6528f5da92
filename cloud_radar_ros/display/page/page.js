// Follows the stream of snapshots, and fills the panels.
import { byId, html, sensorMark, serverMark } from "./draw.js";
import { Floor } from "./floor.js";
import { drawPlane } from "./plane.js";

const RETRY_MS = 1000;
const QUIET_MS = 5000; // a pulled cable raises no error
const FROZEN_S = 3;
const SIGNS = { silent: "✕", warning: "⚠", finished: "■" };
const chooser = byId("sensor");
let floor, start, source, timer, pending;

function connect() {
  source?.close();
  source = new EventSource(`events?sensor=${Math.max(chooser.selectedIndex, 0)}`);
  source.onerror = lose;
  source.onmessage = ({ data }) => {
    after(QUIET_MS, lose);
    if (!pending) requestAnimationFrame(drawPending);
    pending = data;
  };
  after(QUIET_MS, lose);
}

function after(delay, action) {
  clearTimeout(timer);
  timer = setTimeout(action, delay);
}

function lose() {
  source.close();
  pending = null;
  document.body.className = "lost";
  byId("connection").textContent = "Disconnected; retrying";
  after(RETRY_MS, connect);
}

function drawPending() {
  const snapshot = JSON.parse(pending);
  pending = null;
  if (!snapshot) return;
  if (snapshot.start !== start) [floor, start] = [new Floor(), snapshot.start];
  const frozen = snapshot.age > FROZEN_S;
  const running = frozen ? `No frame for ${Math.round(snapshot.age)} s` : "Live";
  const state = snapshot.time === null ? "Waiting for the network" : running;
  if (byId("connection").textContent !== state) byId("connection").textContent = state;
  document.body.className = frozen ? "frozen" : "";
  byId("site").textContent = snapshot.site;
  for (const show of [showFigures, showHealth, showLinks, showGrids, showWindows]) show(snapshot);
  floor.draw(byId("floor"), snapshot);
}

const figure = (value, digits, unit = "") => (value == null ? "–" : `${value.toFixed(digits)}${unit}`);
const badge = (mark) => html("span", "badge", [mark?.label ?? ""], { background: mark?.colour ?? "" });

function showFigures({ rate, latency, plan }) {
  const figures = {
    Fused: figure(rate, 1, " Hz"),
    "Latency, median / p99": `${figure(latency[0], 0)} / ${figure(latency[1], 0, " ms")}`,
    "Views chosen": plan?.possible ? `${plan.chosen} of ${plan.possible}` : "–",
    "Plan age": figure(plan?.age, 1, " s"),
    "Plan gap": figure(plan?.gap == null ? null : 100 * plan.gap, 1, "%"),
  };
  byId("figures").replaceChildren(
    ...Object.entries(figures).map(([name, value]) => html("div", "", [html("dt", "", [name]), html("dd", "", [value])])));
}

function showHealth({ health }) {
  const subject = ({ role, name }) =>
    (name.replace("_", " ") === role ? `The ${role}` : `The ${role} ${name.replace(/^(.*)\/fusion_center$/, "of $1")}`);
  const unwell = health.filter(({ state }) => state !== "ok");
  const items = unwell.map((node) => html("li", node.state, [`${SIGNS[node.state]} ${subject(node)} ${node.words}`]));
  byId("health").replaceChildren(...(items.length ? items : [html("li", "ok", [`✓ All ${health.length} nodes are well`])]));
}

function showLinks({ links, sensors, drops }) {
  byId("links").replaceChildren(...links.flatMap(({ name, use, budget }, index) => {
    const mark = index < sensors.length ? sensorMark(index) : serverMark(index - sensors.length);
    const fill = html("div", "", [], { width: `${budget ? (100 * use) / budget : 0}%`, background: mark.colour });
    const words = `${figure(use / 1000, 0)} of ${figure(budget && budget / 1000, 0)}`;
    return [badge(mark), html("span", "", [name]), html("div", "bar", [fill]), html("span", "", [words])];
  }));
  const causes = Object.entries(drops).map(([cause, count]) => `${count} ${cause}`);
  byId("drops").textContent = `Windows dropped: ${causes.join(", ") || "none"}`;
}

function showGrids({ plan }) {
  const bands = plan?.bands ?? [];
  byId("axes").textContent = bands.some((band) => band.subcarriers) ? "time across, frequency down" : "shares of each slot";
  const grid = ({ cell, subcarriers }, hop, owners, mark) => {
    const title = cell === null ? hop : `${hop} of ${cell}`;
    const columns = Math.ceil(owners.length / subcarriers);
    const style = subcarriers ? { gridTemplateColumns: `repeat(${columns}, minmax(0, 1fr))` } : {};
    const cells = owners.map((owner) => badge(owner < 0 ? null : mark(owner)));
    return html("div", "", [html("p", "note", [title]), html("div", "grid", cells, style)]);
  };
  const grids = bands.flatMap((band) =>
    [grid(band, "Fronthaul", band.fronthaul, sensorMark), grid(band, "Backhaul", band.backhaul, serverMark)]);
  byId("grids").replaceChildren(...grids);
}

function showWindows({ sensors, plane }) {
  const names = sensors.map(({ name }) => name);
  if (JSON.stringify(names) !== JSON.stringify([...chooser.options].map((option) => option.value))) {
    const chosen = chooser.selectedIndex;
    chooser.replaceChildren(...names.map((name) => new Option(name, name)));
    if (chosen > 0) return connect(); // another site: its first sensor is chosen now
  }
  if (!plane) return;
  const cells = plane.windows.reduce((sum, { decibels }) => sum + decibels.length * decibels[0].length, 0);
  const share = `${figure((100 * cells) / plane.cells, 1, "%")} of its range-Doppler plane`;
  byId("share").textContent = plane.heard ? share : "nothing heard on this host";
  drawPlane(byId("plane"), plane);
}

chooser.onchange = connect;
connect();
