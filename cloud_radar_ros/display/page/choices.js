// What the viewer has chosen. The browser remembers it, and a sensor by its name, which outlives a change of order.

const KEY = "cloud-radar";
const DEFAULTS = { tab: "now", sensor: null, coverage: true, learned: true, estimates: false };

function recall() {
  try {
    return JSON.parse(localStorage.getItem(KEY));
  } catch {
    return null; // storage may be forbidden
  }
}

export const choices = { ...DEFAULTS, ...recall() };

export function choose(changes) {
  Object.assign(choices, changes);
  try {
    localStorage.setItem(KEY, JSON.stringify(choices));
  } catch {
    // They then last until the page is closed.
  }
}
