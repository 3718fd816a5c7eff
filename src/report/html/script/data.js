// The run's data, as figures.rs and replay.rs write it. Figures keep their names from results.json.

/** @typedef {number | null} Figure */
/**
 * The first rows of a list, and the length of the whole.
 * @template T
 * @typedef {{ rows: T[], total: number }} List
 */

/**
 * @typedef {object} Delivery
 * @property {number} owed
 * @property {number} received
 * @property {number} duplicates
 * @property {Figure} delivery_ratio
 * @property {Figure} reachable_delivery_ratio
 * @property {Figure} throughput_kbps
 * @property {{ mean: Figure, p50: Figure, p99: Figure }} delay_ms
 * @property {Figure} hops
 * @property {Figure} stretch
 * @property {Record<string, number>} losses
 */

/**
 * @typedef {object} Usage
 * @property {Figure} control_kbps
 * @property {Figure} unwanted_kbps
 * @property {Figure} data_kbps
 * @property {Figure} total_kbps
 * @property {Figure} repeat_kbps
 */

/**
 * @typedef {object} NodeFigures
 * @property {number} data_tx
 * @property {number} relayed
 * @property {number} control_tx
 * @property {number} queue_drops
 * @property {Figure} airtime_s
 * @property {Figure} storage_bytes
 * @property {Usage} table
 */

/**
 * @typedef {object} Run
 * @property {string} version
 * @property {string} scenario
 * @property {string} seed
 * @property {"real" | "virtual"} clock
 * @property {"kernel" | "user"} engine
 * @property {string | null} protocol
 * @property {boolean} wifi
 * @property {"pass" | "fail" | "invalid"} verdict
 * @property {boolean} interrupted
 * @property {number} duration_s
 * @property {Delivery} delivery
 * @property {number} data_tx
 * @property {number} control_tx
 * @property {Figure} data_tx_per_delivery
 * @property {Figure} control_tx_per_delivery
 * @property {Figure} control_share
 * @property {{ fgmp: Figure, affinity: Figure }} multicast_efficiency
 * @property {{ mean: Figure, max: Figure }} forwarding_group
 * @property {Figure} storage_bytes
 * @property {number} queue_drops
 * @property {number} link_changes
 * @property {number} held How many expectations held.
 * @property {number} allowed_lateness_ms
 * @property {number} allowed_late_share
 * @property {number} allowed_dropped_share
 */

/**
 * @typedef {object} Mark An event.
 * @property {number} ms
 * @property {string} text
 * @property {["crash" | "restart" | "join" | "leave", number, string | null] | null} change Verb, node and group.
 */

/**
 * Nodes are indices into `names`. A set of nodes is a string that `hasNode` reads.
 * @typedef {object} Replay
 * @property {string[]} names
 * @property {(string | null)[]} labels
 * @property {number} step_ms Motion and links are exact at every multiple of this.
 * @property {number[][][]} tracks For each node, its corners: milliseconds, then x and y in centimetres.
 * @property {number[][]} visits A node, when it comes and when it goes.
 * @property {Figure} range_m
 * @property {[number, number, number, number[]][]} links From, to, 1 if both ways, and when it goes up and down.
 * @property {number} links_one_in
 * @property {string[]} relays A set for each bin.
 * @property {{ group: string | null, senders: string, receivers: string }[]} flows
 * @property {Mark[]} events
 * @property {number} event_count
 */

/**
 * @typedef {object} Series A flow's value in each bin.
 * @property {string} name
 * @property {number[]} owed
 * @property {Figure[]} delivery_ratio
 * @property {number[]} throughput_kbps
 * @property {Figure[]} delay_ms
 */

/** @typedef {{ converged_s: Figure, longest_outage_s: Figure, reachable_ratio: Figure }} Reach */
/** @typedef {{ name: string, node: string, command: string | null, failure: string, log_tail: string }} Failure */

/**
 * @typedef {object} Data
 * @property {Run} run
 * @property {List<string>} invalid
 * @property {List<string>} warnings
 * @property {List<{ that: string, detail: string | null, value: Figure, held: boolean }>} expectations
 * @property {List<Failure>} failures
 * @property {number} bin_s
 * @property {List<Series>} series
 * @property {List<{ flow: string, cause: string, node: string, missed: number, first_s: number, last_s: number }>} losses
 * @property {List<{ flow: string, receiver: string, from: string, to: string, at_s: number, length_ms: number }>} outages
 * @property {List<{ name: string, sent: number, receivers: number, delivery: Delivery }>} flows
 * @property {List<[string, string, Delivery & { longest_gap_ms: Figure }]>} receivers
 * @property {List<[string, NodeFigures]>} nodes
 * @property {List<{ name: string, command: string | null, nodes: number, failed: number }>} processes
 * @property {List<[string, string, string, Reach]>} reach Version of IP, source and target.
 * @property {{ source: string, node: string, measured: Usage, control_kbps: number, unwanted_kbps: number, data_kbps: number } | null} reference
 * @property {{ setup_s: number, teardown_s: number, dropped: number, lateness_ms: { p50: number, p99: number, max: number } }} host
 * @property {Replay} replay
 */

/** @type {Data} */
export const data = JSON.parse(document.getElementById("data")?.textContent ?? "");

export const endMs = Math.max(1, Math.round(data.run.duration_s * 1000));

/** @param {string} set @param {number} node */
export function hasNode(set, node) {
  return ((parseInt(set[node >> 2], 16) >> (node & 3)) & 1) === 1;
}

/** The moment that the replay shows, which the charts follow. */
export const playhead = {
  ms: 0,
  /** @type {(() => void)[]} */
  followers: [],
  /** @param {number} ms */
  seek(ms) {
    this.ms = Math.min(endMs, Math.max(0, ms));
    this.followers.forEach((follow) => follow());
  },
};
