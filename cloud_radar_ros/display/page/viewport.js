// Which part of the floor is on the screen, and the mouse, fingers and keys that move it.

export const RULER_PX = { left: 30, bottom: 18 };
const MARGIN_PX = { wide: [48, 44], narrow: [14, 36] }; // across and down: room for the names of radars on walls
const NARROW_PX = 600;
const ZOOMS = [0.25, 200];
const ZOOM_STEP = 1.5;
const KEY_STEP_PX = 60;
const DRAG_PX = 5; // a shorter move is a click

export class Viewport {
  zoom = 1;
  #shift = [0, 0]; // of the middle, in metres
  #pointers = new Map();
  #dragged = 0;

  /** `onClick` gets the element that was clicked or tapped. */
  constructor(element, onChange, onClick) {
    Object.assign(this, { element, onChange });
    new ResizeObserver(onChange).observe(element);
    element.addEventListener("wheel", (event) => this.#onWheel(event), { passive: false });
    element.addEventListener("keydown", (event) => this.#onKey(event));
    element.addEventListener("dblclick", (event) => this.zoomBy(ZOOM_STEP ** 2, this.#point(event)));
    element.addEventListener("click", (event) => this.#dragged < DRAG_PX && onClick(event.target));
    element.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      if (!this.#pointers.size) this.#dragged = 0;
      this.#pointers.set(event.pointerId, this.#point(event));
    });
    addEventListener("pointermove", (event) => this.#onMove(event));
    for (const end of ["pointerup", "pointercancel"])
      addEventListener(end, (event) => this.#pointers.delete(event.pointerId));
  }

  /** Call before drawing, with the [[x, x], [y, y]] in metres that fill the screen at a zoom of 1. */
  frame([[left, right], [bottom, top]]) {
    this.element.style.setProperty("--aspect", ((top - bottom) / (right - left)).toFixed(2));
    this.element.classList.toggle("zoomed", this.zoom > 1);
    [this.width, this.height] = [this.element.clientWidth, this.element.clientHeight];
    const isNarrow = this.width < NARROW_PX;
    this.isCramped = isNarrow && this.zoom < ZOOM_STEP ** 2; // so labels are brief
    this.box = { left: RULER_PX.left, top: 0, right: this.width, bottom: this.height - RULER_PX.bottom };
    const [across, down] = MARGIN_PX[isNarrow ? "narrow" : "wide"];
    const fit = (pixels, metres) => Math.max(pixels, 1) / metres;
    this.scale =
      this.zoom *
      Math.min(
        fit(this.width - this.box.left - 2 * across, right - left),
        fit(this.box.bottom - 2 * down, top - bottom),
      );
    this.centre = [(this.box.left + this.width) / 2, this.box.bottom / 2];
    const reach = [right - left, top - bottom]; // so that the site cannot be lost far beyond the edge
    this.#shift = this.#shift.map((metres, axis) => Math.max(-reach[axis], Math.min(reach[axis], metres)));
    this.middle = [(left + right) / 2 + this.#shift[0], (bottom + top) / 2 + this.#shift[1]];
    this.key = [this.width, this.height, this.scale, this.middle].join();
  }

  toScreen = ([x, y]) => [
    this.centre[0] + (x - this.middle[0]) * this.scale,
    this.centre[1] - (y - this.middle[1]) * this.scale,
  ];
  toFloor = ([x, y]) => [
    this.middle[0] + (x - this.centre[0]) / this.scale,
    this.middle[1] - (y - this.centre[1]) / this.scale,
  ];
  shows = ([x, y]) => x >= this.box.left && x <= this.box.right && y >= this.box.top && y <= this.box.bottom;

  act(action) {
    if (action === "in" || action === "out") return this.zoomBy(action === "in" ? ZOOM_STEP : 1 / ZOOM_STEP);
    [this.zoom, this.#shift] = [1, [0, 0]];
    this.onChange();
  }

  /** The floor under `point` stays there. */
  zoomBy(factor, point = this.centre) {
    if (!this.scale) return;
    const taken = Math.max(ZOOMS[0], Math.min(ZOOMS[1], this.zoom * factor)) / this.zoom;
    this.zoom *= taken;
    this.scale *= taken;
    this.#pan(point.map((value, axis) => (this.centre[axis] - value) * (taken - 1)));
  }

  #pan([right, down]) {
    if (!this.scale) return;
    this.#shift = [this.#shift[0] - right / this.scale, this.#shift[1] + down / this.scale];
    this.onChange();
  }

  #point({ clientX, clientY }) {
    const { left, top } = this.element.getBoundingClientRect();
    return [clientX - left, clientY - top];
  }

  #onWheel(event) {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    const perPixel = event.ctrlKey ? 0.01 : 0.002; // a touchpad's pinch sets ctrlKey
    this.zoomBy(Math.exp(-pixels * perPixel), this.#point(event));
  }

  #onKey(event) {
    const move = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    const action = { "+": "in", "=": "in", "-": "out", 0: "fit" }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(move || action)) return;
    event.preventDefault();
    if (move) this.#pan(move.map((sign) => sign * KEY_STEP_PX));
    else this.act(action);
  }

  #onMove(event) {
    const [before, now] = [this.#pointers.get(event.pointerId), this.#point(event)];
    if (!before) return;
    this.#pointers.set(event.pointerId, now);
    const distance = ([x0, y0], [x1, y1]) => Math.hypot(x1 - x0, y1 - y0);
    this.#dragged += distance(before, now);
    const other = [...this.#pointers].find(([id]) => id !== event.pointerId)?.[1];
    if (other) this.zoomBy(distance(now, other) / Math.max(distance(before, other), 1), other);
    else this.#pan([now[0] - before[0], now[1] - before[1]]);
  }
}
