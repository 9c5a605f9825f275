// An archive's pages: which view is shown, and the watch on the reading.

import { $, complain, sentence } from "../common/dom.js";
import { ask } from "../common/server.js";
import { overview } from "./overview/view.js";
import { quality } from "./quality.js";
import { rescans } from "./rescans.js";
import { results } from "./results.js";
import { state } from "./session.js";
import { trial } from "./trial.js";

const BUSY_MS = 700;
const IDLE_MS = 2000;

/** A view has `enter(node)`. With `follow(changed)` it hears of each look at the reading. */
const VIEWS = { overview, quality, rescans, results };
let shown = null, timer = null;

async function show() {
  const name = location.hash.slice(1) in VIEWS ? location.hash.slice(1) : "overview";
  const view = ["trying", "asking"].includes(state.reading.phase) ? trial : VIEWS[name];
  $("tabs").hidden = view === trial;
  for (const tab of $("tabs").children) tab.ariaCurrent = tab.hash === `#${name}` ? "page" : null;
  if (view === shown) return;
  shown = view;
  const node = document.createElement("div");
  node.className = "stack";
  $("view").replaceChildren(node);
  $("view").className = view === overview || view === trial ? "" : "narrow";
  await view.enter(node, watch);
}

async function watch() {
  clearTimeout(timer);
  try {
    const before = JSON.stringify(state.reading);
    state.reading = await ask("reading");
    $("stopped").hidden = true;
    await show();
    await shown.follow?.(before !== JSON.stringify(state.reading));
  } catch (error) {
    Object.assign($("stopped"), { hidden: false, textContent: `${sentence(error.message)}.` });
    if (error.stopped) return;
  }
  clearTimeout(timer);
  timer = setTimeout(watch, ["trying", "reading"].includes(state.reading?.phase) ? BUSY_MS : IDLE_MS);
}

async function start() {
  const archive = state.archive = await ask("archive");
  document.title = `${archive.name} · CTG workbench`;
  Object.assign($("archive"), { textContent: archive.name, title: archive.path });
  if (archive.home) Object.assign($("home"), { href: archive.home, hidden: false });
  $("reviewer").value = sessionStorage.getItem("reviewer") ?? archive.reviewer;
  await watch();
  addEventListener("hashchange", () => show().catch(complain));
}

$("reviewer").oninput = () => sessionStorage.setItem("reviewer", $("reviewer").value);
start().catch(complain);
