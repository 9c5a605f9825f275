// The commands, their keys, and the parts of the page that follow the state.

import { pageScene, turnPage } from "./canvas/page.js";
import { present as presentScene, view } from "./canvas/stage.js";
import { secondAt, stripAt } from "./canvas/timeline.js";
import { stripScene } from "./canvas/tools.js";
import { $, badge, clock, complain, counted, el, fill, present, sentence, toast } from "../common/dom.js";
import { removePoint } from "./marking.js";
import { dipsPanel, removeDip, stepDip } from "./panels/dips.js";
import { findingsPanel, stepDoubt } from "./panels/findings.js";
import { applyMarks, marksPanel, nudgePoint } from "./panels/marks.js";
import { pagesPanel } from "./panels/pages.js";
import { timePanel } from "./panels/time.js";
import { showWriting, whoPanel } from "./panels/who.js";
import { countDue, neighbour, refreshQueue, startQueue } from "./queue.js";
import { on, open, refresh, save, settle, state, unsaved, update } from "./session.js";

const HINTS = {
  look: "Drag to pan, scroll to zoom.",
  erase: "Drag over the stretch to erase.",
  redraw: "Draw along the ink; Shift draws freehand.",
  swap: "Drag over the stretch to swap.",
  dips: "Click a dip, or drag to add one.",
  time: "Click a place to set its time or to split there; drag over a stretch to set its speed.",
  who: "Click the place of an event. Drag to pan, scroll to zoom.",
  pages: "The whole page. Drag to pan, scroll to zoom.",
};
const scene = () => (!state.recording ? null : state.tool === "pages" ? pageScene : stripScene);
const hasStrip = () => state.recording?.strips.length;
const isSettled = () => state.recording && !state.marking;
const tool = (key, name, help) =>
  ({ keys: [key], help, pressed: () => state.tool === name, can: hasStrip, run: () => update({ tool: name, marking: null, moment: null }) });
const arrow = (key, x, y) =>
  ({ keys: [key], repeats: true, can: scene, run: () => nudgePoint(x, y) || view.panBy(-x * view.width / 4, -y * view.height / 6) });

const COMMANDS = {
  accept: { keys: ["A"], help: "accept, and go on", can: () => isSettled() && state.recording.has_series, run: () => decide("accepted") },
  reject: { keys: ["X"], help: "reject, and go on", can: isSettled, run: () => decide("rejected") },
  next: { keys: ["N"], help: "next recording", run: () => go(1) },
  previous: { keys: ["P"], help: "previous recording", run: () => go(-1) },
  doubt: { keys: ["J"], help: "next doubtful stretch", can: isSettled, run: () => stepDoubt(1) },
  lastDoubt: { keys: ["K"], help: "previous doubtful stretch", can: isSettled, run: () => stepDoubt(-1) },
  look: tool("L", "look", "look: pan and zoom"),
  erase: tool("E", "erase", "erase a stretch"),
  redraw: tool("R", "redraw", "redraw a stretch"),
  swap: tool("S", "swap", "swap the two heart rates"),
  dips: tool("D", "dips", "dips"),
  time: tool("C", "time", "clock: times, restarts, speeds and splits"),
  who: tool("W", "who", "who and when: patient, birth and events"),
  pages: { ...tool("G", "pages", "pages, speed, scale and grid"), can: scene, run: showPages },
  nextDip: { keys: ["."], help: "next dip", can: () => isSettled() && hasStrip(), run: () => stepDip(1) },
  lastDip: { keys: [","], help: "previous dip", can: () => isSettled() && hasStrip(), run: () => stepDip(-1) },
  overlay: { keys: ["O"], help: "overlay on and off", pressed: () => state.overlay, run: () => update({ overlay: !state.overlay }) },
  boost: { keys: ["B"], help: "bring out faint ink", pressed: () => state.boost, run: () => update({ boost: !state.boost }) },
  fit: { keys: ["F"], help: "fit the height, or the whole", can: scene, run: () => scene().fit() },
  larger: { keys: ["+", "="], help: "zoom in", repeats: true, can: scene, run: () => view.zoomBy(1.3) },
  smaller: { keys: ["-"], help: "zoom out", repeats: true, can: scene, run: () => view.zoomBy(1 / 1.3) },
  undo: { keys: ["Ctrl+Z"], help: "undo", can: () => state.marking || state.recording?.undo, run: () => (state.marking ? removePoint() : step("undo")) },
  redo: { keys: ["Ctrl+Y", "Ctrl+Shift+Z"], help: "redo", can: () => isSettled() && state.recording.redo, run: () => step("redo") },
  remove: { keys: ["Delete", "Backspace"], help: "remove the dip or point", can: scene, run: () => (state.marking ? removePoint() : removeDip()) },
  turn: { keys: ["T"], help: "turn the page", can: () => scene() === pageScene, run: () => turnPage() },
  queue: { keys: ["Q"], help: "hide or show the queue", run: () => document.body.classList.toggle("wide") },
  help: { keys: ["?"], help: "these keys", run: () => $("help").showModal() },
  confirm: { keys: ["Enter"], can: () => state.marking, run: applyMarks },
  cancel: { keys: ["Escape"], can: scene, run: cancel },
  left: arrow("ArrowLeft", -1, 0),
  right: arrow("ArrowRight", 1, 0),
  up: arrow("ArrowUp", 0, -1),
  down: arrow("ArrowDown", 0, 1),
};

/** At a page that could not be read, else at the one in sight. */
function showPages() {
  if (state.tool === "pages") return;
  const { problem, settings } = state.recording.pages[state.page];
  update({ tool: "pages", page: problem && !settings.left_out ? state.page : stripAt(secondAt(view.width / 2)).page });
}

function cancel() {
  if (view.cancelGesture()) return;
  update(state.marking ? { marking: null } : { tool: hasStrip() ? "look" : "pages" });
}

let deciding = false;
async function decide(verdict) {
  if (deciding) return;
  const name = state.name;
  deciding = true;
  const saved = await settle() && await save({ kind: "verdict", verdict, note: state.note.trim() });
  deciding = false;
  if (!saved) return;
  const { revision } = state.recording, next = neighbour(1, { due: true });
  const takeBack = async () => {
    await open(name);
    if (state.recording?.revision === revision) await step("undo");
  };
  const end = next !== null ? "" : countDue() ? " That was the last in this list." : " Nothing is left to check.";
  toast(`${name} was ${verdict}.${end}`, { action: { label: "Undo", run: takeBack } });
  if (next !== null) await open(next);
}

function go(direction) {
  const name = neighbour(direction);
  if (name === null) toast(`This is the ${direction > 0 ? "last" : "first"} in the list.`);
  else open(name);
}

async function step(kind) {
  const what = state.recording[kind];
  if (await save({ kind })) toast(`${kind === "undo" ? "Undone" : "Redone"}: ${what}`);
}

const can = (command) => Boolean(!command.can || command.can());

function onKey(event) {
  const { target } = event;
  if (document.querySelector("dialog[open]")) return;
  if (target.matches("input:not([type=checkbox]), select")) {
    if (event.key === "Escape" || event.key === "Enter") target.blur();
    return;
  }
  if (event.key === "Enter" && target.matches("a, button, summary")) return;
  const control = (event.ctrlKey || event.metaKey) && !event.altKey;
  if (event.altKey && /^[a-z]|^Arrow/i.test(event.key)) return;
  const key = (control ? `Ctrl+${event.shiftKey ? "Shift+" : ""}` : "") + sentence(event.key);
  const command = Object.values(COMMANDS).find((each) => each.keys.includes(key));
  if (!command) return;
  event.preventDefault();
  // A key that is held down must not accept one recording after another.
  if (can(command) && (command.repeats || !event.repeat)) command.run();
}

function render() {
  const { recording } = state;
  $("name").textContent = state.name ?? "";
  $("status").replaceChildren(...present([recording && badge(recording.row.verdict || recording.row.status)]));
  $("facts").textContent = recording ? facts(recording) : "";
  $("saved").textContent = state.saving ? "Saving…" : recording?.undo ? "✓ Saved" : "";
  $("hint").textContent = !recording ? "" : state.marking ? "Scroll to zoom; drag a point to move it." : HINTS[state.tool];
  for (const button of document.querySelectorAll("[data-command]")) {
    const name = button.dataset.command, command = COMMANDS[name];
    button.disabled = !can(command);
    if (command.help && !button.title) button.title = `${sentence(command.help)} (${command.keys[0]})`;
    if (command.pressed) button.ariaPressed = command.pressed();
    if (name === "undo" || name === "redo") button.title = `${recording?.[name] ?? ""} (${command.keys[0]})`;
  }
  const panel = state.marking ? marksPanel : { dips: dipsPanel, time: timePanel, who: whoPanel, pages: pagesPanel }[state.tool] ?? findingsPanel;
  fill($("panel"), recording && panel(recording));
  showWriting();
  const fault = state.fault ?? (scene() === pageScene && state.pageView?.fault) ?? null;
  $("empty").textContent = fault ? sentence(fault) : "";
  $("empty").hidden = !fault;
  presentScene(scene());
}

function facts({ case: { patient }, duration_s, pages, timeline, start_time, start_time_of_day }) {
  const speeds = [...new Set(timeline.map((run) => run.speed_cm_min))].join(", ");
  const start = start_time?.slice(0, 16).replace("T", " ") ?? start_time_of_day?.slice(0, 5);
  return present([patient, start, duration_s && `${clock(duration_s)} min`, counted(pages.length, "page"), speeds && `${speeds} cm/min`]).join(" · ");
}

for (const button of document.querySelectorAll("[data-command]")) {
  button.onclick = (event) => {
    if (event.detail) button.blur();
    COMMANDS[button.dataset.command].run();
  };
}
$("keys").append(...Object.values(COMMANDS).filter((command) => command.help).flatMap((command) =>
  [el("dt", {}, el("kbd", {}, command.keys[0])), el("dd", {}, command.help)]));
addEventListener("keydown", onKey);
addEventListener("beforeunload", (event) => (state.saving || unsaved.any()) && event.preventDefault());
document.addEventListener("visibilitychange", async () => {
  if (document.hidden || state.saving) return;
  if (await refresh()) toast("This recording was changed elsewhere; it is shown as it is now.");
  await refreshQueue().catch(complain);
});
on("change", render);
on("opened", () => { $("panel").scrollTop = 0; });
startQueue().catch((error) => update({ fault: error.message }));
