// Paints one moment of the network on a canvas. Roles differ in shape as well as in colour.

import { data } from "./data.js";
import { brief, roundStep, shortened } from "./format.js";
import { apart } from "./layout.js";
import { terrain } from "./network.js";

/** @import { Spot } from "./layout.js" */
/** @import { Link, Moment, NodeState } from "./network.js" */
/** @typedef {CanvasRenderingContext2D} Pen */
/**
 * @typedef {object} View
 * @property {Spot[]} spots Each node's place on the canvas.
 * @property {number} scale Pixels for a metre, or for a hop.
 * @property {number} radius Of a node.
 * @property {number} width
 * @property {number} height
 * @property {number} chosen A node, or -1.
 */

/** Below this radius there is no room for names. */
const NAMED_RADIUS = 4.5;

function readPalette() {
  const style = getComputedStyle(document.documentElement);
  const names = ["card", "ink", "muted", "link", "idle", "sender", "member", "relay", "font"];
  return Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`)]));
}

/** @param {Partial<NodeState>} node @param {number} radius */
function bodySize(node, radius) {
  return node.sender ? Math.max(5.5, radius) : node.member || node.crashed ? Math.max(2.5, radius) : radius * 0.65;
}

/**
 * Of boxes given by their middle, half their width and half their height.
 * @param {number[]} a
 * @param {number[]} b
 */
function overlap(a, b) {
  return Math.abs(a[0] - b[0]) < a[2] + b[2] && Math.abs(a[1] - b[1]) < a[3] + b[3];
}

export class Painter {
  /**
   * Clears the canvas, and sizes it for the screen.
   * @param {HTMLCanvasElement} canvas
   * @param {number} width
   * @param {number} height
   */
  constructor(canvas, width, height) {
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    this.pen = /** @type {Pen} */ (canvas.getContext("2d"));
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.palette = readPalette();
    this.pen.font = `12px ${this.palette.font}`;
    this.pen.lineJoin = "round";
  }

  /** @param {Moment} moment @param {View} view */
  scene({ nodes, links }, view) {
    const { spots, radius, chosen } = view;
    const visible = ([x, y] = [0, 0]) => x > -20 && y > -20 && x < view.width + 20 && y < view.height + 20;
    const rank = (/** @type {number} */ node) => 2 * Number(nodes[node].sender) + Number(nodes[node].member);
    const shown = [...nodes.keys()]
      .filter((it) => nodes[it].present && visible(spots[it]))
      .sort((a, b) => rank(a) - rank(b));
    const dense = links.length > Math.min(300, 2.5 * nodes.length);
    this.links(links, view, dense ? "link" : "idle", Math.min(dense ? 1 : 1.5, Math.max(0.5, radius / 7)));
    if (nodes[chosen]?.present) this.highlight(links, view);
    shown.forEach((node) => this.node(nodes[node], spots[node], radius));
    const named = radius >= NAMED_RADIUS ? shown : shown.filter((node) => nodes[node].sender).slice(0, 10);
    this.names([...named].reverse(), nodes, view);
    if (terrain.toScale) this.scaleBar(view);
  }

  /** @param {string} colour @param {number} width */
  stroke(colour, width) {
    this.pen.strokeStyle = this.palette[colour];
    this.pen.lineWidth = width;
    this.pen.stroke();
  }

  /** @param {string} colour */
  fill(colour) {
    this.pen.fillStyle = this.palette[colour];
    this.pen.fill();
  }

  /** @param {Spot} spot @param {number} radius */
  circle([x, y], radius) {
    this.pen.beginPath();
    this.pen.arc(x, y, radius, 0, 2 * Math.PI);
  }

  /**
   * @param {Link[]} links
   * @param {Pick<View, "spots" | "radius">} view
   * @param {string} colour
   * @param {number} width
   */
  links(links, { spots, radius }, colour, width) {
    for (const { from, to, both } of links) {
      this.pen.beginPath();
      this.pen.moveTo(...spots[from]);
      this.pen.lineTo(...spots[to]);
      if (!both) this.arrowhead(spots[from], spots[to], radius);
      this.stroke(colour, width);
    }
  }

  /** @param {Spot} from @param {Spot} to @param {number} size */
  arrowhead(from, to, size) {
    const length = apart(from, to) || 1;
    const [dx, dy] = [((to[0] - from[0]) * size) / length, ((to[1] - from[1]) * size) / length];
    const [x, y] = [from[0] + (to[0] - from[0]) * 0.65, from[1] + (to[1] - from[1]) * 0.65];
    this.pen.moveTo(x - dx - dy * 0.6, y - dy + dx * 0.6);
    this.pen.lineTo(x, y);
    this.pen.lineTo(x - dx + dy * 0.6, y - dy - dx * 0.6);
  }

  /**
   * The chosen node's links and range.
   * @param {Link[]} links
   * @param {View} view
   */
  highlight(links, view) {
    const { spots, chosen, radius, scale } = view;
    this.links(
      links.filter(({ from, to }) => from === chosen || to === chosen),
      view,
      "ink",
      1.5,
    );
    this.circle(spots[chosen], radius * 1.7 + 4);
    this.stroke("ink", 1.5);
    if (!terrain.toScale || data.replay.range_m === null) return;
    this.pen.setLineDash([4, 4]);
    this.circle(spots[chosen], data.replay.range_m * scale);
    this.stroke("muted", 1);
    this.pen.setLineDash([]);
  }

  /** @param {Partial<NodeState>} node @param {Spot} spot @param {number} radius */
  node(node, spot, radius) {
    if (node.crashed) return this.cross(spot, Math.max(3, radius * 0.8));
    const size = bodySize(node, radius);
    if (node.relay) {
      this.circle(spot, size + radius * 0.6);
      this.fill("card");
      this.stroke("relay", Math.max(1, radius * 0.36));
    }
    if (node.sender) {
      this.pen.beginPath();
      this.pen.rect(spot[0] - size * 0.9, spot[1] - size * 0.9, size * 1.8, size * 1.8);
    } else {
      this.circle(spot, size);
    }
    this.fill(node.sender ? "sender" : node.member ? "member" : "idle");
    if (node.sender && node.member) {
      this.circle(spot, size * 0.6);
      this.fill("member");
      this.stroke("card", 1);
    }
  }

  /** @param {Spot} spot @param {number} size */
  cross([x, y], size) {
    this.pen.beginPath();
    for (const side of [-size, size]) {
      this.pen.moveTo(x - size, y - side);
      this.pen.lineTo(x + size, y + side);
    }
    this.stroke("ink", Math.max(1.5, size / 3));
  }

  /**
   * Puts each name on the first side of its node where it covers nothing, or leaves it out.
   * @param {number[]} named @param {NodeState[]} nodes @param {View} view
   */
  names(named, nodes, { spots, radius, chosen, width }) {
    const taken = named.map((node) => [...spots[node], radius, radius]);
    this.pen.textAlign = "center";
    for (const node of new Set(nodes[chosen]?.present ? [chosen, ...named] : named)) {
      const name = shortened(data.replay.names[node], 20);
      const [[x, y], half] = [spots[node], this.pen.measureText(name).width / 2 + 1];
      const gap = Math.max(radius, bodySize(nodes[node], radius)) + radius * 0.7 + (node === chosen ? 6 : 1);
      const sides = [
        [x, y + gap + 7],
        [x, y - gap - 7],
        [x + gap + half, y],
        [x - gap - half, y],
      ];
      const boxes = sides.map((side) => [...side, half, 6]);
      const free = boxes.find((box) => box[0] > half && box[0] < width - half && !taken.some((it) => overlap(box, it)));
      const box = free ?? (node === chosen && boxes[0]);
      if (!box) continue;
      taken.push(box);
      this.text(name, box[0], box[1] + 4, "ink");
    }
  }

  /** @param {string} text @param {number} x @param {number} y @param {string} colour */
  text(text, x, y, colour) {
    Object.assign(this.pen, { strokeStyle: this.palette.card, lineWidth: 3, fillStyle: this.palette[colour] });
    this.pen.strokeText(text, x, y);
    this.pen.fillText(text, x, y);
  }

  /** @param {View} view */
  scaleBar({ scale, height }) {
    const metres = roundStep(40 / scale);
    const [right, y] = [14 + metres * scale, height - 12];
    this.pen.beginPath();
    [
      [14, y - 5],
      [14, y],
      [right, y],
      [right, y - 5],
    ].forEach(([x, level]) => this.pen.lineTo(x, level));
    this.stroke("muted", 1);
    this.pen.textAlign = "left";
    this.text(metres >= 1000 ? `${brief(metres / 1000)} km` : `${brief(metres)} m`, right + 6, y + 1, "muted");
  }
}
