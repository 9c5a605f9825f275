// The list of recordings. Only the rows in sight are in the document.

import { $, badge, clock, complain, counted, el, fill, plainly } from "../common/dom.js";
import { address, ask } from "../common/server.js";
import { on, open, state } from "./session.js";

const ROW_PX = 68;
const LOOK_EVERY_MS = 5000;
const asked = new URLSearchParams(location.search);
/** With `?sample`, only the recordings that were drawn for quality control are listed. */
export const isSample = asked.has("sample");
let judged = new Set();
const isDue = (row) => (isSample ? !judged.has(row.name) : row.status !== "ok" && !row.verdict);
const FILTERS = { "To check": isDue, Decided: (row) => row.verdict && !isDue(row), "Auto ok": (row) => row.status === "ok" && !row.verdict, All: () => true };
if (isSample) delete FILTERS["Auto ok"];

let rows = [], listed = [], filter = "To check";
const drawn = new Map();

export async function startQueue() {
  const queue = await load();
  $("folder").textContent = isSample ? "Quality sample" : queue.folder;
  $("back").hash = isSample ? "quality" : "";
  $("reviewer").value = sessionStorage.getItem("reviewer") ?? queue.reviewer;
  const wanted = rows.find((row) => row.name === asked.get("name"));
  if (!rows.some(isDue) || (wanted && !isDue(wanted))) filter = "All";
  select();
  await open(wanted?.name ?? listed[0]?.name ?? null);
  // Recordings keep coming while scans are read.
  setInterval(() => !document.hidden && !state.saving && takeInNew().catch(() => null), LOOK_EVERY_MS);
}

let lastDone = null;
async function takeInNew() {
  const { phase, done } = await ask("reading"), now = `${phase} ${done}`;
  if (now !== (lastDone ?? (phase === "reading" ? null : now))) await refreshQueue();
  lastDone = now;
  if (state.name === null && listed.length) await open(listed[0].name);
}

async function load() {
  const queue = await ask("queue");
  rows = queue.rows;
  if (isSample) {
    const { findings = [] } = await ask("quality"), byName = new Map(rows.map((row) => [row.name, row]));
    rows = findings.map(({ name }) => byName.get(name)).filter(Boolean);
    judged = new Set(findings.filter(({ finding }) => finding !== "unchecked").map(({ name }) => name));
  }
  showOutdated(queue.outdated);
  return queue;
}

/** Takes in what was done elsewhere. The listed rows keep their places. */
export async function refreshQueue() {
  await load();
  const byName = new Map(rows.map((row) => [row.name, row])), known = new Set(listed.map((row) => row.name));
  const added = rows.filter((row) => !known.has(row.name) && matches(row));
  listed = [...listed.map((row) => byName.get(row.name)).filter(Boolean), ...added];
  redraw();
}

/** The name after the open one, or before it; with `due`, the next that awaits a verdict. */
export function neighbour(step, { due = false } = {}) {
  const at = listed.findIndex((row) => row.name === state.name);
  if (!due || filter !== "To check") return listed[at + step]?.name ?? null;
  return [...listed.slice(at + 1), ...listed.slice(0, at + 1)].find(isDue)?.name ?? null;
}

export const countDue = () => rows.filter(isDue).length;

function matches(row) {
  const wanted = $("search").value.trim().toLowerCase();
  return FILTERS[filter](row) && (!wanted || `${row.name} ${row.status} ${row.verdict} ${row.reasons}`.toLowerCase().includes(wanted));
}

function select() {
  listed = rows.filter(matches);
  $("list").scrollTop = 0;
  redraw();
}

function redraw() {
  const done = rows.filter(FILTERS.Decided).length, total = done + countDue();
  $("progress-text").textContent = total ? `${done.toLocaleString("en")} of ${total.toLocaleString("en")} decided` : "Nothing was flagged";
  Object.assign($("progress"), { max: total || 1, value: total ? done : 1 });
  fill($("filters"), ...Object.entries(FILTERS).map(([label, test]) =>
    el("button", { "data-key": label, "aria-pressed": label === filter, onclick: () => { filter = label; select(); } },
      el("b", {}, rows.filter(test).length.toLocaleString("en")), label)));
  drawn.clear();
  $("rows").replaceChildren(...(listed.length ? [] : [el("p", {}, "No recordings here.")]));
  $("rows").style.height = `${listed.length * ROW_PX}px`;
  drawRows();
}

function drawRows() {
  const first = Math.max(0, Math.floor($("list").scrollTop / ROW_PX) - 2);
  const stop = Math.min(listed.length, first + Math.ceil(innerHeight / ROW_PX) + 3);
  for (const [index, node] of drawn) {
    if (index < first || index >= stop) {
      node.querySelector("img").removeAttribute("src");
      node.remove();
      drawn.delete(index);
    }
  }
  for (let index = first; index < stop; index++) {
    if (!drawn.has(index)) drawn.set(index, $("rows").appendChild(rowNode(listed[index], index)));
    drawn.get(index).ariaCurrent = listed[index].name === state.name ? "true" : null;
  }
}

function rowNode(row, index) {
  const reasons = row.reasons ? row.reasons.split(" | ").map(plainly) : [];
  const facts = [clock(row.duration_s), row.corrections && counted(row.corrections, "correction")].filter(Boolean).join(" · ");
  const node = el("button.row", { onclick: () => open(row.name), title: [row.name, ...reasons].join("\n") },
    el("img", { src: address("thumbnail", { name: row.name }), alt: "" }),
    el("span", {}, el("b", {}, row.name), badge(row.verdict || row.status), el("small", {}, reasons.length ? reasons.join(" · ") : facts)));
  node.style.top = `${index * ROW_PX}px`;
  return node;
}

function showOutdated(count) {
  $("analyse").hidden = !count;
  $("analyse").textContent = `Update the analysis (${count} changed)`;
}

async function analyse() {
  const bar = $("working").querySelector("progress");
  const watch = setInterval(async () => {
    const { done = 0, total = 1 } = await ask("analysis").catch(() => ({}));
    Object.assign(bar, { max: total, value: done });
  }, 500);
  $("working").showModal();
  await ask("analysis", {}, {}).then(({ outdated }) => showOutdated(outdated), complain);
  clearInterval(watch);
  $("working").close();
}

let followed = null;
on("change", () => {
  if (state.name === followed) return;
  followed = state.name;
  if (followed !== null) {
    asked.set("name", followed);
    history.replaceState(null, "", `?${asked}`);
  }
  const list = $("list"), top = listed.findIndex((row) => row.name === followed) * ROW_PX;
  if (top >= 0) list.scrollTop = Math.min(top, Math.max(list.scrollTop, top + 2 * ROW_PX - list.clientHeight));
  drawRows();
});
on("recording", () => {
  const { row, outdated } = state.recording, old = rows.find((each) => each.name === row.name);
  showOutdated(outdated);
  const { verdict } = state.recording, wasJudged = judged.has(row.name);
  if (isSample) judged[row.verdict && verdict.seen ? "add" : "delete"](row.name);
  if (old && (wasJudged !== judged.has(row.name) || Object.keys(row).some((key) => old[key] !== row[key]))) {
    Object.assign(old, row);
    redraw();
  }
});
on("elsewhere", () => refreshQueue().catch(complain));
$("list").onscroll = drawRows;
$("search").oninput = select;
$("analyse").onclick = analyse;
$("reviewer").oninput = () => sessionStorage.setItem("reviewer", $("reviewer").value);
