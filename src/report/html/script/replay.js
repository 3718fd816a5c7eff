// The replay: the map, its controls, and a panel that says in words what the map shows.

import { data, endMs, playhead } from "./data.js";
import { button, choice, html, note, section } from "./dom.js";
import { brief, fixed, listed, roundStep } from "./format.js";
import { NetworkMap } from "./map.js";
import { RELAY_S, castOf, momentAt, neighboursOf, terrain } from "./network.js";
import { Painter } from "./scene.js";
import { codeColumn, figureColumn, table } from "./table.js";

/** @import { Moment } from "./network.js" */

/** @type {["sender" | "member" | "relay" | "crashed", string][]} */
const ROLES = [
  ["sender", "Senders"],
  ["member", "Members"],
  ["relay", "Relays"],
  ["crashed", "Crashed"],
];
/** At its first speed, the replay takes at most this long. */
const PLAY_MS = 30_000;

class Player {
  constructor() {
    const first = Math.max(1, roundStep(endMs / PLAY_MS));
    const speeds = [...new Set([0.1, 0.5, 1, first / 2, first, first * 2, first * 5])].sort((a, b) => a - b);
    this.speed = first;
    /** The pending animation frame while it plays. */
    this.frame = 0;
    this.button = button("Play", () => this.toggle(), { class: "play" });
    const speed = choice(
      "Speed",
      speeds.map((it) => `${brief(it)}×`),
      speeds.indexOf(first),
      (it) => (this.speed = speeds[it]),
    );
    this.element = html("div", { class: "player" }, this.button, ...scrubber(), speed);
  }

  toggle() {
    cancelAnimationFrame(this.frame);
    if (this.frame === 0 && playhead.ms >= endMs) playhead.seek(0);
    this.frame = this.frame === 0 ? requestAnimationFrame((now) => this.advance(now, now)) : 0;
    this.button.textContent = this.frame === 0 ? "Play" : "Pause";
  }

  /** @param {number} before @param {number} now */
  advance(before, now) {
    playhead.seek(playhead.ms + Math.min(500, now - before) * this.speed);
    if (playhead.ms >= endMs) this.toggle();
    else this.frame = requestAnimationFrame((next) => this.advance(now, next));
  }
}

/** The slider, with a notch for each event, and the time beside it. */
function scrubber() {
  const slider = html("input", { id: "time", type: "range", min: 0, max: endMs, value: 0, "aria-label": "Time" });
  const time = html("span", { class: "time" });
  const step = Math.max(data.replay.step_ms, roundStep(endMs / 300));
  slider.addEventListener("input", () => playhead.seek(slider.valueAsNumber));
  slider.addEventListener("keydown", (event) => {
    const steps = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
    if (steps === undefined || event.altKey) return;
    event.preventDefault();
    playhead.seek(playhead.ms + steps * step);
  });
  playhead.followers.push(() => {
    slider.valueAsNumber = playhead.ms;
    slider.setAttribute("aria-valuetext", `${fixed(playhead.ms / 1000, 1)} seconds`);
    time.textContent = `${fixed(playhead.ms / 1000, 1)} / ${fixed(endMs / 1000, 1)} s`;
  });
  const places = new Set(data.replay.events.map((event) => ((100 * event.ms) / endMs).toFixed(1)));
  const notches = html(
    "div",
    { class: "notches" },
    ...[...places].map((left) => html("i", { style: `left:${left}%` })),
  );
  return [html("div", { class: "scrubber" }, notches, slider), time];
}

/**
 * A line of the legend.
 * @param {string} title
 * @param {(painter: Painter) => void} paint
 */
function legendEntry(title, paint) {
  const [icon, count, names] = [html("canvas", { "aria-hidden": "true" }), html("b"), html("dd")];
  const element = html("div", { id: `now-${title.toLowerCase()}` }, html("dt", {}, icon, title, count), names);
  const show = (/** @type {number} */ number, /** @type {string} */ text) => {
    paint(new Painter(icon, 22, 22));
    count.textContent = fixed(number);
    names.textContent = text;
  };
  return { element, show };
}

function legendPanel() {
  const crashes = data.replay.events.some((event) => event.change?.[0] === "crash");
  const roles = ROLES.filter(([role]) => role !== "crashed" || crashes);
  const entries = roles.map(([role, title]) => legendEntry(title, (it) => it.node({ [role]: true }, [11, 11], 7)));
  const sample = [{ from: 0, to: 1, both: true }];
  const links = legendEntry("Links", (it) =>
    it.links(
      sample,
      {
        spots: [
          [2, 11],
          [20, 11],
        ],
        radius: 0,
      },
      "idle",
      1.5,
    ),
  );
  const show = (/** @type {Moment} */ moment) => {
    roles.forEach(([role], index) => {
      const names = data.replay.names.filter((_, node) => moment.nodes[node][role] && moment.nodes[node].present);
      entries[index].show(names.length, listed(names, 8));
    });
    const oneWay = moment.links.filter((link) => !link.both).length;
    const remarks = [
      data.replay.links_one_in > 1 && `a sample of one in ${fixed(data.replay.links_one_in)}`,
      oneWay > 0 && `${fixed(oneWay)} one way, with an arrow`,
    ];
    links.show(moment.links.length, remarks.filter(Boolean).join("; "));
  };
  return { element: html("dl", { class: "legend" }, ...[...entries, links].map((it) => it.element)), show };
}

/** @param {Moment} moment @param {number} node */
function describeNode(moment, node) {
  const { names, labels, tracks } = data.replay;
  const state = moment.nodes[node];
  const roles = state.present ? ROLES.map(([role]) => role).filter((role) => state[role]) : ["absent"];
  const neighbours = neighboursOf(moment, node).map((it) => names[it]);
  const [x, y] = [state.spot[0], 0 - state.spot[1]].map((metres) => fixed(metres, 1));
  const lines = [
    labels[node] ?? "",
    terrain.toScale && tracks[node].length > 0 ? `At ${x}, ${y} m` : "",
    neighbours.length > 0 ? `Linked to ${listed(neighbours)}` : "No links",
  ];
  const heading = html("p", {}, html("b", {}, names[node]), ` ${roles.join(", ")}`);
  return [heading, ...lines.filter(Boolean).map((line) => html("p", {}, line))];
}

/** @param {NetworkMap} map */
function nodeFinder(map) {
  const { names } = data.replay;
  const input = html("input", { type: "search", placeholder: "Find a node", "aria-label": "Find a node" });
  input.addEventListener("input", () => {
    const wanted = input.value.trim();
    const exact = names.indexOf(wanted);
    map.reveal(exact >= 0 ? exact : names.findIndex((name) => name.toLowerCase() === wanted.toLowerCase()));
  });
  return input;
}

/** What the reader should know about how the picture was made, and what was left out of it. */
function replayNotes() {
  const { names, step_ms, links_one_in, flows, events, event_count } = data.replay;
  const first = (/** @type {number} */ shown, /** @type {number} */ total, /** @type {string} */ what) =>
    shown < total && `It shows the first ${fixed(shown)} of ${fixed(total)} ${what}.`;
  const thinned = [
    first(names.length, data.nodes.total, "nodes"),
    first(flows.length, data.flows.total, "flows"),
    first(events.length, event_count, "events"),
    step_ms > 1 && `It shows the network once every ${brief(step_ms / 1000)} s.`,
    links_one_in > 1 && `It shows about one link in ${fixed(links_one_in)}.`,
  ].filter(Boolean);
  const notes = [
    !terrain.toScale && "Nodes are placed by their links, so distances mean nothing.",
    terrain.toScale &&
      terrain.unplaced > 0 &&
      `Nodes with no position (${fixed(terrain.unplaced)}) are drawn beside a neighbour, or below the rest.`,
    flows.length > 0 && `A relay is a node that passed on data, of any flow, within about ${brief(RELAY_S)} s.`,
    thinned.length > 0 && `The replay is thinned out to keep the page small. ${thinned.join(" ")}`,
  ];
  return note(notes.filter(Boolean).join(" "));
}

/**
 * Of times in seconds, each of which takes the replay there.
 * @param {string} title
 */
export function timeColumn(title) {
  const show = (/** @type {number} */ seconds) => {
    playhead.seek(Math.ceil(seconds * 1000));
    document.getElementById("replay")?.scrollIntoView();
    document.getElementById("time")?.focus({ preventScroll: true });
  };
  return figureColumn(title, (it) =>
    button(fixed(it, 2), () => show(it), { class: "seek", title: "Show in the replay" }),
  );
}

export function eventTable() {
  const rows = data.replay.events.map((event) => [event.text, event.ms / 1000]);
  return table("Events", [codeColumn("Event"), timeColumn("At (s)")], rows);
}

export function replaySection() {
  const { flows } = data.replay;
  const [player, legend, about] = [new Player(), legendPanel(), html("div", { class: "about" })];
  let cast = castOf(flows);
  const draw = () => {
    const moment = momentAt(playhead.ms, cast);
    map.draw(moment);
    legend.show(moment);
    about.replaceChildren(...(map.chosen < 0 ? [] : describeNode(moment, map.chosen)));
  };
  const map = new NetworkMap(draw);
  playhead.followers.push(draw);
  const flowChoice = choice("Flow", ["All", ...data.series.rows.map((flow) => flow.name)], 0, (index) => {
    cast = castOf(index === 0 ? flows : [flows[index - 1]]);
    draw();
  });
  const panel = html("div", { class: "panel" }, flows.length > 1 && flowChoice, legend.element, nodeFinder(map), about);
  const card = html("div", { class: "card replay" }, map.element, player.element, panel);
  card.addEventListener("keydown", (event) => {
    if (event.key !== " " || !(event.target instanceof Element && event.target.matches("canvas, [type=range]"))) return;
    event.preventDefault();
    player.toggle();
  });
  return section("Replay", card, replayNotes());
}
