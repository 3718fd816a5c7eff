// The state of the network at any moment: where nodes are, which links are up, and who does what.

import { data, endMs, hasNode } from "./data.js";
import { extent, fillIn, layOut } from "./layout.js";

/** @import { Spot } from "./layout.js" */
/**
 * @typedef {object} NodeState
 * @property {Spot} spot In metres if the network is to scale, with y growing downwards.
 * @property {boolean} present
 * @property {boolean} sender
 * @property {boolean} member
 * @property {boolean} relay
 * @property {boolean} crashed
 */
/** @typedef {{ from: number, to: number, both: boolean }} Link */
/** @typedef {{ nodes: NodeState[], links: Link[] }} Moment */

/** A node is a relay for this long after it relayed, so that a slow flow does not make it blink. */
export const RELAY_S = Math.max(1, data.bin_s);

/** @param {number[]} corner @returns {Spot} */
function cornerSpot([, x, y]) {
  return [x / 100, -y / 100];
}

/**
 * How many of `count` rising times are at or before `ms`.
 * @param {number} count
 * @param {(index: number) => number} time
 * @param {number} ms
 */
function timesPassed(count, time, ms) {
  let [low, high] = [0, count];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (time(middle) <= ms) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** @param {number[][]} track @param {number} ms */
function spotOnTrack(track, ms) {
  const passed = timesPassed(track.length, (index) => track[index][0], ms);
  const [from, to] = [track[Math.max(0, passed - 1)], track[Math.min(passed, track.length - 1)]];
  const share = from === to ? 0 : (ms - from[0]) / (to[0] - from[0]);
  return cornerSpot(from.map((value, axis) => value + share * (to[axis] - value)));
}

/** Each node's neighbours at any time in the run. */
function everLinked() {
  const neighbours = data.replay.names.map(() => /** @type {Set<number>} */ (new Set()));
  for (const [from, to] of data.replay.links) {
    neighbours[from].add(to);
    neighbours[to].add(from);
  }
  return neighbours.map((set) => [...set]);
}

/** Positions are used if at least half the nodes have one, and they are not all the same. */
function survey() {
  const { tracks } = data.replay;
  const corners = tracks.flat().map(cornerSpot);
  const { width, height } = extent(corners);
  const unplaced = tracks.filter((track) => track.length === 0).length;
  const toScale = unplaced * 2 <= tracks.length && width + height > 0;
  const starts = tracks.map((track) => track[0] && cornerSpot(track[0]));
  const homes = !toScale ? layOut(everLinked()) : unplaced > 0 ? fillIn(everLinked(), starts) : starts;
  return { toScale, unplaced, homes, bounds: extent(toScale ? corners.concat(homes) : homes) };
}

export const terrain = survey();

/** @param {string[]} sets */
function nodesInAny(sets) {
  return data.replay.names.map((_, node) => sets.some((set) => hasNode(set, node)));
}

/**
 * The senders and first members of some flows.
 * @param {typeof data.replay.flows} flows
 */
export function castOf(flows) {
  const groups = [...new Set(flows.map((flow) => flow.group))];
  const receivers = (/** @type {string | null} */ group) =>
    flows.filter((it) => it.group === group).map((it) => it.receivers);
  return {
    senders: nodesInAny(flows.map((flow) => flow.senders)),
    members: new Map(groups.map((group) => [group, nodesInAny(receivers(group))])),
  };
}

/**
 * Plays the events up to `ms`.
 * @param {ReturnType<typeof castOf>} cast
 * @param {number} ms
 */
function afterEvents(cast, ms) {
  const members = new Map([...cast.members].map(([group, nodes]) => [group, [...nodes]]));
  const crashed = new Set();
  for (const { change } of data.replay.events.filter((event) => event.ms <= ms)) {
    if (!change) continue;
    const [verb, node, group] = change;
    const listeners = group && members.get(group);
    if (listeners) listeners[node] = verb === "join";
    if (verb === "crash") crashed.add(node);
    if (verb === "restart") crashed.delete(node);
  }
  return { groups: [...members.values()], crashed };
}

/**
 * The sets of relays of the bins that make up the last `RELAY_S`.
 * @param {number} ms
 */
function recentRelays(ms) {
  const bin = Math.min(data.replay.relays.length - 1, Math.floor(ms / Math.round(data.bin_s * 1000)));
  return data.replay.relays.slice(Math.max(0, bin + 1 - Math.round(RELAY_S / data.bin_s)), bin + 1);
}

/** @param {number} ms @returns {Link[]} */
function linksAt(ms) {
  const up = data.replay.links.filter(
    ([, , , flips]) => timesPassed(flips.length, (index) => flips[index], ms) % 2 === 1,
  );
  const key = (/** @type {number} */ from, /** @type {number} */ to) => from * data.replay.names.length + to;
  const oneWay = new Set(up.filter(([, , both]) => !both).map(([from, to]) => key(from, to)));
  return up.flatMap(([from, to, always]) => {
    const both = always === 1 || oneWay.has(key(to, from));
    return both && from > to ? [] : [{ from, to, both }];
  });
}

/** @param {number} now @param {ReturnType<typeof castOf>} cast @returns {Moment} */
export function momentAt(now, cast) {
  const { tracks, visits, step_ms } = data.replay;
  const ms = Math.floor(Math.min(now, endMs - 1) / step_ms) * step_ms;
  const { groups, crashed } = afterEvents(cast, ms);
  const relays = nodesInAny(recentRelays(ms));
  const absent = new Set(visits.filter(([, comes, goes]) => ms < comes || ms >= goes).map(([node]) => node));
  const nodes = tracks.map((track, node) => ({
    spot: terrain.toScale && track.length > 0 ? spotOnTrack(track, ms) : terrain.homes[node],
    present: !absent.has(node),
    sender: cast.senders[node],
    member: groups.some((members) => members[node]),
    relay: relays[node] && !crashed.has(node),
    crashed: crashed.has(node),
  }));
  return { nodes, links: linksAt(ms) };
}

/**
 * The nodes that hear `node` or that it hears.
 * @param {Moment} moment
 * @param {number} node
 */
export function neighboursOf(moment, node) {
  return moment.links.flatMap(({ from, to }) => (from === node ? [to] : to === node ? [from] : []));
}
