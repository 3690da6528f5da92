// Joins the run's snapshots, its documents and the viewer's choices, and has each part of the page show them.
import { choices, choose } from "./choices.js";
import { byId, show } from "./dom.js";
import { Floor } from "./floor.js";
import { showHealth, showState } from "./health.js";
import { showLegend } from "./legend.js";
import { showNetwork } from "./network.js";
import { showOverview } from "./overview.js";
import { radarsOf } from "./radars.js";
import { showSensors } from "./sensors.js";
import { Fetched, Stream } from "./stream.js";
import { Viewport } from "./viewport.js";
import { clock } from "./words.js";

const [room, learned, coverage, sight] = Array.from({ length: 4 }, () => new Fetched(drawSoon));
const view = new Viewport(byId("floor"), drawSoon, (clicked) => chooseSensor(clicked.closest("[data-sensor]")));
const stream = new Stream(onSnapshot, onLoss);
let snapshot, floor, isDue;

function onSnapshot(latest) {
  snapshot = latest;
  room.want(`room?revision=${latest.revisions.room}`);
  learned.want(`learned?revision=${latest.revisions.learned}`);
  draw();
}

/** Nothing that was known may pass for the present. A run that has said farewell has already seen to that. */
function onLoss() {
  if (snapshot?.isLast) return;
  const silence = snapshot ? `Nothing has come from the run since ${clock(snapshot.now)}` : "The run does not answer";
  const headline = `${silence}; trying again`;
  if (!snapshot) return showState("disconnected", headline);
  const unknown = { state: "unknown", people: 0, vehicles: 0, targets: [], reason: "the page is disconnected" };
  const sensors = snapshot.health.sensors.map(() => ({ state: "starting", brief: "not known" }));
  snapshot = {
    ...snapshot,
    isFresh: false,
    plane: null,
    network: null,
    figures: { rate: null, latency: [] },
    zones: snapshot.zones.map((zone) => ({ ...zone, ...unknown })),
    health: { ...snapshot.health, state: "disconnected", headline, causes: [], sensors },
  };
  draw();
}

function drawSoon() {
  isDue ||= requestAnimationFrame(draw);
}

function draw() {
  cancelAnimationFrame(isDue);
  isDue = 0;
  showChoices();
  if (!snapshot) return;
  document.body.classList.toggle("old", !snapshot.isFresh);
  showHealth(snapshot.health, snapshot.figures);
  showOverview(snapshot);
  if (room.value?.revision !== snapshot.revisions.room) return; // of an earlier run, or of other zones
  const chosen = room.value.sensors.findIndex((sensor) => sensor.name === choices.sensor);
  const lessons = learned.value?.run === room.value.run ? learned.value : null;
  const radars = radarsOf(room.value, lessons, snapshot, chosen);
  const layers = layersOf(radars, chosen, lessons);
  stream.follow(choices.tab === "network" ? "network" : choices.tab === "radars" && chosen >= 0 ? chosen : "");
  if (floor?.room !== room.value) floor = new Floor(view, room.value);
  show(byId("site"), room.value.site);
  document.title = `${room.value.site} · Cloud radar`;
  showLegend(room.value, radars, layers, chosen);
  floor.draw(snapshot, radars, layers);
  if (choices.tab === "radars") showSensors(radars, snapshot);
  byId("network").classList.toggle("waiting", !snapshot.network);
  if (snapshot.network) showNetwork(snapshot.figures, snapshot.network, radars.length);
}

/** What lies on the plan besides the room. Coverage counts only the radars that work. */
function layersOf(radars, chosen, lessons) {
  const version = `revision=${room.value.revision}&poses=${lessons?.posesRevision ?? 0}`;
  const without = radars.filter((radar) => radar.isOut).map((radar) => radar.index);
  coverage.want(choices.coverage ? `coverage?without=${without}&${version}` : null);
  sight.want(chosen < 0 ? null : `sight?sensor=${chosen}&${version}`);
  return {
    coverage: choices.coverage ? coverage.value : null,
    sight: sight.value?.sensor === chosen ? sight.value : null,
    learned: choices.learned ? lessons : null,
    estimates: choices.estimates,
  };
}

function showChoices() {
  for (const tab of document.querySelectorAll("[data-tab]")) {
    tab.setAttribute("aria-pressed", tab.dataset.tab === choices.tab);
    byId(tab.dataset.tab).hidden = tab.dataset.tab !== choices.tab;
  }
  for (const box of document.querySelectorAll("[data-layer]")) box.checked = choices[box.dataset.layer];
}

function take(changes) {
  choose(changes);
  draw();
}

/** A second click, or one on the bare floor, lets go of it. */
function chooseSensor(element) {
  const name = room.value?.sensors[element?.dataset.sensor]?.name;
  take(name === undefined || name === choices.sensor ? { sensor: null } : { sensor: name, tab: "radars" });
}

const onClick = (selector, act) =>
  document.addEventListener("click", ({ target }) => target.closest(selector) && act(target.closest(selector)));
onClick("[data-tab]", (tab) => take({ tab: tab.dataset.tab }));
onClick("[data-layer]", (box) => take({ [box.dataset.layer]: box.checked }));
onClick("[data-zoom]", (button) => view.act(button.dataset.zoom));
onClick("#sensors button, #unchoose", chooseSensor);
document.addEventListener("keydown", ({ key }) => key === "Escape" && take({ sensor: null }));
stream.follow("");
draw();
