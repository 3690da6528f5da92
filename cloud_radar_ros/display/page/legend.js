// The key below the plan. It lists only what this site can show.
import { byId, html, show, svg } from "./dom.js";
import { sensorTag } from "./words.js";

const swatch = (look) => svg("rect", { class: look, x: 1, y: 1, width: 14, height: 12 });
const stroke = (look, d = "M1 7H15") => svg("path", { class: look, d });

export function showLegend(room, radars, { coverage, sight, learned, estimates }, chosen) {
  const unplaced = radars.filter((radar) => !radar.place).map((radar) => sensorTag(radar.index));
  const lessons = Object.entries({ machine: learned?.machines, belt: learned?.belts, wall: learned?.walls })
    .filter(([, found]) => found?.length)
    .map(([kind]) => kind);
  const entries = [
    ...(sight
      ? [
          [swatch("seen-3"), `sensor ${sensorTag(chosen)} sees`],
          sight.hidden.length && [swatch("hidden"), "hidden from it"],
          [swatch("blind"), "out of its reach"],
        ]
      : coverage
        ? [
            [swatch("blind"), "seen by none"],
            [swatch("seen-1"), "one"],
            [swatch("seen-2"), "two"],
            [swatch("seen-3"), "more"],
          ]
        : []),
    (chosen >= 0 || estimates) && [stroke("sight-line"), "measures"],
    learned?.blind[chosen] && [stroke("learned learned-blind", "M4 3l8 8m0 -8l-8 8"), "it has missed bodies here"],
    room.furniture.some((box) => box.castsShadow) && [swatch("rack"), "blocks radar"],
    room.furniture.some((box) => !box.castsShadow) && [swatch("furniture"), "furniture"],
    lessons.length && [stroke("learned"), `learned ${lessons.join(", ")}`],
    learned &&
      Object.keys(learned.poses).length && [stroke("learned listed", "M2 7L14 1V13z"), "pose in the site file"],
    ...(estimates
      ? [
          [svg("circle", { class: "tentative", cx: 8, cy: 7, r: 4 }), "unconfirmed"],
          [svg("ellipse", { class: "ellipse", cx: 8, cy: 7, rx: 7, ry: 4 }), "95% (dashed ×10, dotted ×100)"],
          room.hasTruth && [stroke("truth", "M2 7H14M8 1V13"), "truth"],
        ]
      : []),
    unplaced.length && [
      svg("text", { x: 5, y: 11 }, "?"),
      `not shown: robot ${unplaced.join(", ")}, whose pose has not been heard`,
    ],
  ];
  show(
    byId("legend"),
    entries.filter(Boolean).map(([mark, words]) => html("li", {}, svg("svg", { width: 16, height: 14 }, mark), words)),
  );
}
