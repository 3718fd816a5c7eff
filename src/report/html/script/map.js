// The canvas of the replay: fitting, zooming, dragging and choosing a node.

import { data } from "./data.js";
import { button, html, onWidth } from "./dom.js";
import { apart } from "./layout.js";
import { terrain } from "./network.js";
import { Painter } from "./scene.js";

/** @import { Spot } from "./layout.js" */
/** @import { Moment } from "./network.js" */

const MARGIN = 40;
const LONGEST_HOP = 170;
const MOST_ZOOM = 500;
/** @type {Record<string, Spot>} */
const ARROWS = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };

export class NetworkMap {
  /** @param {() => void} redraw */
  constructor(redraw) {
    this.redraw = redraw;
    this.zoom = 1;
    /** @type {Spot} */
    this.centre = this.middle();
    this.chosen = -1;
    /** @type {Spot[]} */
    this.spots = [];
    const label = "The network. Arrow keys pan, plus and minus zoom, 0 fits and space plays.";
    this.canvas = html("canvas", { tabindex: 0, role: "img", "aria-label": label });
    const tools = [
      button("+", () => this.zoomBy(1.6), { "aria-label": "Zoom in" }),
      button("−", () => this.zoomBy(1 / 1.6), { "aria-label": "Zoom out" }),
      button("Fit", () => this.zoomBy(0)),
    ];
    this.element = html("div", { class: "map" }, this.canvas, html("div", { class: "tools" }, ...tools));
    this.element.classList.toggle("small", data.replay.names.length <= 12);
    this.canvas.addEventListener("keydown", (event) => this.press(event));
    this.canvas.addEventListener("wheel", (event) => this.roll(event), { passive: false });
    this.followPointer();
    onWidth(this.element, redraw);
  }

  /** @returns {Spot} */
  middle() {
    const { left, top, width, height } = terrain.bounds;
    return [left + width / 2, top + height / 2];
  }

  scale() {
    const { width, height } = terrain.bounds;
    const [across, down] = [this.canvas.clientWidth, this.canvas.clientHeight].map((it) =>
      Math.max(1, it - 2 * MARGIN),
    );
    return this.zoom * Math.min(across / width, down / height, terrain.toScale ? Infinity : LONGEST_HOP);
  }

  /** @param {Moment} moment */
  draw(moment) {
    const [width, height, scale] = [this.canvas.clientWidth, this.canvas.clientHeight, this.scale()];
    const [cx, cy] = this.centre;
    this.spots = moment.nodes.map(({ spot: [x, y] }) => [width / 2 + (x - cx) * scale, height / 2 + (y - cy) * scale]);
    const view = { spots: this.spots, scale, radius: nodeRadius(scale), width, height, chosen: this.chosen };
    new Painter(this.canvas, width, height).scene(moment, view);
  }

  /** @param {number} factor */
  zoomBy(factor) {
    this.zoom = Math.min(MOST_ZOOM, Math.max(1, this.zoom * factor));
    if (this.zoom === 1) this.centre = this.middle();
    this.canvas.classList.toggle("zoomed", this.zoom > 1);
    this.redraw();
  }

  /** @param {Spot} pixels */
  pan([dx, dy]) {
    this.centre = [this.centre[0] - dx / this.scale(), this.centre[1] - dy / this.scale()];
    this.redraw();
  }

  /** @param {number} node */
  choose(node) {
    this.chosen = node;
    this.redraw();
  }

  /**
   * Chooses a node, and brings it to the middle of a zoomed view.
   * @param {number} node
   */
  reveal(node) {
    this.choose(node);
    if (node < 0 || this.zoom === 1) return;
    this.pan([this.canvas.clientWidth / 2 - this.spots[node][0], this.canvas.clientHeight / 2 - this.spots[node][1]]);
  }

  /** @param {KeyboardEvent} event */
  press(event) {
    const factor = { "+": 1.6, "=": 1.6, "-": 1 / 1.6, 0: 0 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (factor !== undefined) this.zoomBy(factor);
    else if (event.key in ARROWS) this.pan(ARROWS[event.key]);
    else if (event.key === "Escape") this.choose(-1);
    else return;
    event.preventDefault();
  }

  /**
   * A plain turn of the wheel is left to scroll the page.
   * @param {WheelEvent} event
   */
  roll(event) {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    const factor = event.deltaY < 0 ? 1.2 : 1 / 1.2;
    const [dx, dy] = [event.offsetX - this.canvas.clientWidth / 2, event.offsetY - this.canvas.clientHeight / 2];
    this.pan([dx * (1 / factor - 1), dy * (1 / factor - 1)]);
    this.zoomBy(factor);
  }

  followPointer() {
    /** @type {Spot} */
    let last = [0, 0];
    let dragged = 0;
    this.canvas.addEventListener("pointerdown", (event) => {
      [last, dragged] = [[event.clientX, event.clientY], 0];
      this.canvas.setPointerCapture(event.pointerId);
    });
    this.canvas.addEventListener("pointermove", (event) => {
      if (!this.canvas.hasPointerCapture(event.pointerId)) return;
      const [dx, dy] = [event.clientX - last[0], event.clientY - last[1]];
      [last, dragged] = [[event.clientX, event.clientY], dragged + Math.hypot(dx, dy)];
      this.pan([dx, dy]);
    });
    this.canvas.addEventListener("click", (event) => {
      if (dragged < 5) this.choose(this.nodeNear([event.offsetX, event.offsetY]));
    });
  }

  /** @param {Spot} place */
  nodeNear(place) {
    const distances = this.spots.map((spot) => apart(spot, place));
    const least = Math.min(...distances);
    return least < 20 ? distances.indexOf(least) : -1;
  }
}

/**
 * From the room that each node would have if they were spread evenly.
 * @param {number} scale
 */
function nodeRadius(scale) {
  const [{ width, height }, count] = [terrain.bounds, data.replay.names.length];
  const spacing = Math.max(Math.sqrt((width * height) / count), Math.max(width, height) / count) || 1;
  return Math.min(11, Math.max(1.5, Math.sqrt(spacing * scale) * 0.95 - 1.2));
}
