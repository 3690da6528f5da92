// Is anything wrong? The site's state, each cause with its cure, and what has lately happened.
import { byId, html, show } from "./dom.js";
import { STATE_SIGNS, clock, figure } from "./words.js";

const STATES = {
  starting: "Starting",
  ok: "Live",
  degraded: "Degraded",
  failing: "Failing",
  finished: "Finished",
  stopped: "Stopped",
  disconnected: "Disconnected",
};

export function showState(state, headline) {
  document.body.dataset.state = state;
  show(byId("state"), `${STATE_SIGNS[state]} ${STATES[state]}`);
  show(byId("headline"), headline);
}

export function showHealth({ state, headline, causes, events }, { rate, latency }) {
  showState(state, headline);
  show(byId("pulse"), rate != null && `${figure(rate, 1)} frames/s · latency ${figure(latency[0], 0, " ms")}`);
  show(
    byId("causes"),
    causes.map(({ severity, text, cure }) =>
      html(
        "li",
        { class: severity },
        html("span", { class: "sign" }, STATE_SIGNS[severity]),
        html("div", {}, html("p", {}, text), cure && html("p", { class: "cure" }, cure)),
      ),
    ),
  );
  const items = events.map(({ time, severity, text }) =>
    html(
      "li",
      { class: severity },
      html("time", {}, clock(time)),
      html("span", { class: "sign" }, STATE_SIGNS[severity]),
      html("span", {}, text),
    ),
  );
  show(byId("events"), items.length ? items : html("li", { class: "note" }, "None"));
}
