// Places the nodes of a graph that has no positions, the same way every time.
//
// A line or grid is drawn exactly, and a full mesh as a circle. Anything else starts from a projection
// of its hop counts and is relaxed until distances match them (stress majorization).

/** @typedef {[number, number]} Spot */
/** @typedef {number[][]} Graph Each node's neighbours. */

const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));
/** The most pairs of nodes that one round of relaxing looks at, and that all rounds do. */
const [MOST_PAIRS, MOST_WORK] = [1.5e6, 3e7];

/** @param {Graph} graph @param {number} start */
function hopsFrom(graph, start) {
  const hops = new Int32Array(graph.length).fill(-1);
  const queue = [start];
  hops[start] = 0;
  for (const node of queue) {
    for (const next of graph[node]) {
      if (hops[next] >= 0) continue;
      hops[next] = hops[node] + 1;
      queue.push(next);
    }
  }
  return hops;
}

/**
 * The nodes of each connected part, the largest first.
 * @param {Graph} graph
 */
function connectedParts(graph) {
  const seen = new Set();
  const parts = graph.map((_, start) => {
    const part = new Set(seen.has(start) ? [] : [start]);
    for (const node of part) graph[node].forEach((next) => part.add(next));
    part.forEach((node) => seen.add(node));
    return [...part].sort((a, b) => a - b);
  });
  return parts.filter((part) => part.length > 0).sort((a, b) => b.length - a.length);
}

/**
 * In a grid, the hops from two corners of one side give the column and the row.
 * @param {Graph} graph
 */
function asGrid(graph) {
  const least = Math.min(...graph.map((neighbours) => neighbours.length));
  const [first, ...corners] = [...graph.keys()].filter((node) => graph[node].length === least);
  if (corners.length > 3) return undefined;
  const near = hopsFrom(graph, first);
  const tries = corners.map((corner) => {
    const far = hopsFrom(graph, corner);
    const column = (/** @type {number} */ node) => (near[node] - far[node] + near[corner]) / 2;
    return graph.map((_, node) => /** @type {Spot} */ ([column(node), near[node] - column(node)]));
  });
  return tries.find((spots) => {
    const adjacent = graph.every((all, node) => all.every((next) => apart(spots[node], spots[next]) === 1));
    const { width, height } = extent(spots);
    return adjacent && new Set(spots.map(String)).size === graph.length && (width + 1) * (height + 1) === graph.length;
  });
}

/** @param {Graph} graph @returns {Spot[] | undefined} */
function asCircle(graph) {
  if (graph.some((neighbours) => neighbours.length < graph.length - 1)) return undefined;
  const [turn, radius] = [(2 * Math.PI) / graph.length, (graph.length - 1) / 4];
  return graph.map((_, node) => [radius * Math.sin(node * turn), -radius * Math.cos(node * turn)]);
}

/** @param {Spot} a @param {Spot} b */
export function apart(a, b) {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

/**
 * Coordinates along the line between two far nodes.
 * @param {(from: number) => number[]} squares Squared distances.
 */
function farAxis(squares) {
  const farthest = (/** @type {number[]} */ all) => all.indexOf(Math.max(...all));
  const near = squares(farthest(squares(0)));
  const far = squares(farthest(near));
  const length = Math.sqrt(Math.max(1, ...near));
  return near.map((square, node) => (square - far[node]) / (2 * length));
}

/**
 * Each node is nudged its own way, so that those with equal hop counts part.
 * @param {Graph} graph
 * @returns {Spot[]}
 */
function projected(graph) {
  const squares = (/** @type {number} */ from) => Array.from(hopsFrom(graph, from), (hops) => hops * hops);
  const xs = farAxis(squares);
  const ys = farAxis((from) => squares(from).map((square, node) => square - (xs[node] - xs[from]) ** 2));
  return xs.map((x, node) => [x + 0.3 * Math.cos(node * GOLDEN_ANGLE), ys[node] + 0.3 * Math.sin(node * GOLDEN_ANGLE)]);
}

/**
 * A large graph is relaxed against an even sample of its nodes.
 * @param {Graph} graph
 * @param {Spot[]} spots
 */
function relaxed(graph, spots) {
  const stride = Math.ceil(graph.length ** 2 / MOST_PAIRS);
  const pivots = [...graph.keys()].filter((node) => node % stride === 0);
  const hops = pivots.map((pivot) => hopsFrom(graph, pivot));
  for (let round = Math.min(500, MOST_WORK / graph.length / pivots.length); round > 0; round--) {
    spots.forEach((spot, node) => {
      const sums = new Float64Array(3);
      pivots.forEach((pivot, index) => pull(sums, spot, spots[pivot], hops[index][node]));
      if (stride > 1) graph[node].forEach((next) => pull(sums, spot, spots[next], 1));
      [spot[0], spot[1]] = [sums[0] / sums[2], sums[1] / sums[2]];
    });
  }
  return spots;
}

/**
 * Adds where `other` would have `spot` be, and the weight of that.
 * @param {Float64Array} sums
 * @param {Spot} spot
 * @param {Spot} other
 * @param {number} hops
 */
function pull(sums, spot, other, hops) {
  if (hops === 0) return;
  const dx = spot[0] - other[0];
  const dy = spot[1] - other[1];
  const weight = 1 / (hops * hops);
  const stretch = hops / (Math.sqrt(dx * dx + dy * dy) || 1);
  sums[0] += weight * (other[0] + dx * stretch);
  sums[1] += weight * (other[1] + dy * stretch);
  sums[2] += weight;
}

/**
 * Turns the long side level, with the first node on the left.
 * @param {Spot[]} spots
 * @returns {Spot[]}
 */
function levelled(spots) {
  const mean = (/** @type {(spot: Spot) => number} */ of) => spots.reduce((sum, it) => sum + of(it), 0) / spots.length;
  const [cx, cy] = [mean(([x]) => x), mean(([, y]) => y)];
  const angle =
    Math.atan2(
      2 * mean(([x, y]) => (x - cx) * (y - cy)),
      mean(([x, y]) => (x - cx) ** 2 - (y - cy) ** 2),
    ) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  const side = (spots[0][0] - cx) * cos + (spots[0][1] - cy) * sin > 0 ? -1 : 1;
  return spots.map(([x, y]) => [side * (x * cos + y * sin), y * cos - x * sin]);
}

/** @param {Spot[]} spots */
export function extent(spots) {
  const box = { left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity };
  for (const [x, y] of spots) {
    [box.left, box.right] = [Math.min(box.left, x), Math.max(box.right, x)];
    [box.top, box.bottom] = [Math.min(box.top, y), Math.max(box.bottom, y)];
  }
  return { left: box.left, top: box.top, width: box.right - box.left, height: box.bottom - box.top };
}

/** @param {Graph} graph @param {number[]} part */
function drawPart(graph, part) {
  const indices = new Map(part.map((node, index) => [node, index]));
  const own = part.map((node) => graph[node].map((next) => indices.get(next) ?? 0));
  const spots = asGrid(own) ?? asCircle(own) ?? levelled(relaxed(own, projected(own)));
  return { part, spots, ...extent(spots) };
}

/**
 * A spot for each node, a hop being about 1 long. Separate parts are set in rows.
 * @param {Graph} graph
 */
export function layOut(graph) {
  const drawn = connectedParts(graph).map((part) => drawPart(graph, part));
  const rowWidth = Math.sqrt(2 * drawn.reduce((area, it) => area + (it.width + 1) * (it.height + 1), 0));
  /** @type {Spot[]} */
  const all = new Array(graph.length);
  let [x, y, nextY] = [0, 0, 0];
  for (const { part, spots, left, top, width, height } of drawn) {
    if (x > 0 && x + width > rowWidth) [x, y] = [0, nextY];
    part.forEach((node, index) => (all[node] = [x + spots[index][0] - left, y + spots[index][1] - top]));
    [x, nextY] = [x + width + 1, Math.max(nextY, y + height + 1)];
  }
  return all;
}

/**
 * Puts each node with no spot beside a neighbour that has one, or else below all.
 * @param {Graph} graph
 * @param {(Spot | undefined)[]} known
 */
export function fillIn(graph, known) {
  const spots = [...known];
  const { left, top, width, height } = extent(known.filter((spot) => spot !== undefined));
  const gap = Math.max(width, height) / 30 || 1;
  const queue = known.flatMap((spot, node) => (spot ? [{ node, spot }] : []));
  for (const { node, spot } of queue) {
    for (const next of graph[node].filter((it) => !spots[it])) {
      spots[next] = [spot[0] + gap * Math.cos(next * GOLDEN_ANGLE), spot[1] + gap * Math.sin(next * GOLDEN_ANGLE)];
      queue.push({ node: next, spot: spots[next] });
    }
  }
  let strays = 0;
  const below = (/** @type {number} */ nth) => [
    left + gap * (nth % 30),
    top + height + gap * (2 + Math.floor(nth / 30)),
  ];
  return spots.map((spot) => spot ?? /** @type {Spot} */ (below(strays++)));
}
