// The network's figures, its links, and who owns each block of a slot.
import { byId, html, show } from "./dom.js";
import { capital, figure, name, sensorTag, serverTag } from "./words.js";

const COLOURS = ["#0067a5", "#c24e00", "#007a5a", "#a8437f", "#8a6a00", "#5b4bb7", "#00778a", "#7a4a2b"];
const GREYS = ["#38424f", "#6b7686"];
const MOST_LABELLED_BLOCKS = 400;

const sensorMark = (index) => ({ tag: sensorTag(index), background: COLOURS[index % COLOURS.length] });
const serverMark = (index) => ({ tag: serverTag(index), background: GREYS[index % GREYS.length] });
const badge = ({ tag, background }) => html("span", { class: "badge", style: { background } }, tag);
const percent = (share, digits = 0) => figure(share == null ? null : 100 * share, digits, "%");

export function showNetwork({ rate, latency }, { plan, links, hops, windowsFused, drops }, sensors) {
  const figures = [
    ["Frames fused", figure(rate, 1, " /s"), "In the last few seconds."],
    [
      "Latency",
      `${figure(latency[0], 0)} / ${figure(latency[1], 0, " ms")}`,
      "From a frame's last chirp to its targets: median and 99th percentile.",
    ],
    ["Windows fused", percent(windowsFused), "A window is the small part of a radar's spectrum round one target."],
    [
      "Views chosen",
      figure(plan?.chosen, 0),
      "A view is one radar and one target. Those that the plan chooses get a window.",
    ],
    [
      "Plan age",
      figure(plan?.age, 1, " s"),
      "The plan shares out the links. It is made anew when targets or links change.",
    ],
    ["Plan gap", percent(plan?.gap, 1), "The best possible plan would lower the expected error by at most this."],
  ];
  show(
    byId("figures"),
    figures.map(([term, value, meaning]) =>
      html("div", {}, html("dt", {}, term), html("dd", {}, value), html("dd", { class: "note" }, meaning)),
    ),
  );
  show(
    byId("hops"),
    Object.entries(hops).map(([hop, share]) =>
      html("li", {}, capital(hop), drawBar(share, GREYS[0]), html("span", { class: "amount" }, percent(share))),
    ),
  );
  show(
    byId("links"),
    links.map((link, index) => drawLink(link, index < sensors ? sensorMark(index) : serverMark(index - sensors))),
  );
  const causes = drops.map(({ cause, count, meaning }) =>
    html("li", {}, html("b", {}, `${count} ${cause}`), meaning && `: ${meaning}`),
  );
  show(byId("drops"), causes.length ? causes : html("li", { class: "note" }, "None"));
  show(
    byId("grids"),
    (plan?.bands ?? []).flatMap((band) => [
      drawBand(band, "Fronthaul", band.fronthaul, sensorMark),
      drawBand(band, "Backhaul", band.backhaul, serverMark),
    ]),
  );
}

const drawBar = (share, background) =>
  html("div", { class: "bar" }, html("div", { style: { width: percent(Math.min(share ?? 0, 1)), background } }));

function drawLink({ name: words, use, share }, mark) {
  return html(
    "li",
    {},
    badge(mark),
    name(words),
    html("span", { class: "amount" }, use == null ? "silent" : figure(use / 1000, 0, " kbit/s")),
    drawBar(share, mark.background),
    html("span", { class: "amount note" }, percent(share)),
  );
}

function drawBand({ cell, subcarriers }, hop, owners, markOf) {
  const isFine = owners.length > MOST_LABELLED_BLOCKS || owners.length > 14 * (subcarriers ?? Infinity);
  const style = subcarriers
    ? { gridTemplateColumns: `repeat(${Math.ceil(owners.length / subcarriers)}, minmax(0, 1fr))` }
    : {};
  const blocks = owners.map((owner) => (owner < 0 ? html("span", { class: "badge free" }) : badge(markOf(owner))));
  return html(
    "div",
    {},
    html(
      "p",
      { class: "note" },
      hop,
      cell !== null && [" of ", name(cell)],
      subcarriers && ": time across, frequency down",
    ),
    html("div", { class: isFine ? "blocks fine" : "blocks", style }, blocks),
  );
}
