// The site from above, in two layers: the lower is drawn again only when it changes, the upper for each frame.
import { Trails, drawBody, drawEstimates, drawSightLines, keepClearOf, labelBodies } from "./bodies.js";
import { byId, show, svg } from "./dom.js";
import { Labels } from "./labels.js";
import { arrange } from "./layout.js";
import { drawRadars, labelRadars } from "./radars.js";
import { drawBlind, drawBuilding, drawGround, drawLearned, drawRulers, labelMachines } from "./room.js";
import { drawCells, drawZones, labelCells, labelZones, zonesOf } from "./zones.js";

const GROWTH_M = 2; // at a time, so that a robot does not move the picture with every frame

export class Floor {
  #trails = new Trails();
  #labels = null;
  #still = [];

  constructor(view, room) {
    Object.assign(this, { view, room, bounds: room.bounds });
  }

  draw(snapshot, radars, { coverage, sight, learned, estimates }) {
    const { view, room } = this;
    const targets = snapshot.targets.filter((target) => target.confirmed);
    const zones = zonesOf(room, snapshot.zones);
    const silent = snapshot.health.silentCells;
    const chosen = radars.find((radar) => radar.isChosen);
    this.#trails.follow(snapshot);
    this.#grow([...radars.map((radar) => radar.place), ...targets.map((target) => target.state)]);
    arrange(this.bounds);
    view.frame(this.bounds);

    const still = [
      view.key,
      coverage,
      sight,
      learned,
      chosen?.index,
      zones.map((zone) => zone.state).join(),
      silent.join(),
    ];
    if (still.some((part, index) => part !== this.#still[index])) {
      show(
        byId("still"),
        drawGround(view, room, coverage, sight),
        drawCells(view, room.cells, silent),
        drawZones(view, zones),
        drawBlind(view, coverage, sight),
        drawBuilding(view, room),
        learned && drawLearned(view, learned, chosen?.index),
      );
    }
    const labels = new Labels(view.box, view.key === this.#still[0] ? this.#labels : null);
    [this.#still, this.#labels] = [still, labels];
    labelRadars(labels, view, radars);
    for (const target of targets) keepClearOf(labels, view, target);
    labelZones(labels, view, zones);
    labelCells(labels, view, room.cells, silent);
    labelBodies(labels, view, targets);
    labelMachines(labels, view, room.machines);

    const bigFirst = [...targets].sort((a, b) => (b.kind === "vehicle") - (a.kind === "vehicle"));
    show(
      byId("moving"),
      svg("g", {}, drawRadars(view, radars)),
      svg(
        "g",
        { class: "bodies" },
        this.#trails.draw(view, targets),
        drawSightLines(view, estimates ? radars : radars.filter((radar) => radar.isChosen), targets),
      ),
      svg("g", {}, labels.shapes),
      svg(
        "g",
        { class: "bodies" },
        bigFirst.map((target) => drawBody(view, target)), // no label may hide anybody
        estimates && drawEstimates(view, snapshot.targets, snapshot.truth),
      ),
      drawRulers(view),
    );
  }

  /** The bounds only grow, so the picture stays still. */
  #grow(places) {
    for (const place of places.filter(Boolean)) {
      this.bounds = this.bounds.map(([low, high], axis) => {
        const [at, slack] = [place[axis], 0.03 * (high - low)]; // which the margin shows anyway
        return [at < low - slack ? at - GROWTH_M : low, at > high + slack ? at + GROWTH_M : high];
      });
    }
  }
}
