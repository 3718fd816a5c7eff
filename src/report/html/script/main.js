// Puts the page together, and keeps its theme.

import { data, playhead } from "./data.js";
import { button, html } from "./dom.js";
import { hostSection, tableSection } from "./figures.js";
import { lossSection } from "./losses.js";
import { replaySection } from "./replay.js";
import { seriesSection } from "./series.js";
import { verdictSection } from "./verdict.js";

/** The theme follows the system's until this is pressed. */
function themeButton() {
  const [system, root] = [matchMedia("(prefers-color-scheme: dark)"), document.documentElement];
  const use = (/** @type {boolean} */ dark) => {
    root.classList.toggle("dark", dark);
    toggle.textContent = dark ? "Light" : "Dark";
    toggle.ariaLabel = `${toggle.textContent} theme`;
    playhead.seek(playhead.ms);
  };
  const toggle = button("", () => use(!root.classList.contains("dark")));
  system.addEventListener("change", () => use(system.matches));
  use(system.matches);
  return toggle;
}

/** @param {HTMLElement[]} sections */
function masthead(sections) {
  const links = sections.map((it) =>
    html("a", { href: `#${it.id}` }, it.querySelector("h2")?.textContent ?? "Verdict"),
  );
  return html(
    "header",
    {},
    html("b", {}, "manetlab"),
    html("nav", { "aria-label": "Sections" }, ...links),
    themeButton(),
  );
}

function showReport() {
  const all = [verdictSection(), replaySection(), seriesSection(), lossSection(), tableSection(), hostSection()];
  const sections = all.filter((it) => it !== null);
  const footer = html(
    "footer",
    {},
    `Written by manetlab ${data.run.version}. The figures are in results.json, beside this page.`,
  );
  document.title = `${data.run.scenario}: ${data.run.verdict} · manetlab`;
  document.body.append(masthead(sections), html("main", {}, ...sections), footer);
}

showReport();
