// Why a recording was flagged, and what has been changed in it.

import { COLOURS } from "../canvas/stage.js";
import { reveal } from "../canvas/timeline.js";
import { choice, el, section, sentence, stretch, toast } from "../dom.js";
import { save, state, update } from "../session.js";

const isTimed = (item) => item.start_s != null;
const when = (time) => new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });

export function stepDoubt(direction) {
  const { doubts } = state.recording, timed = doubts.filter(isTimed).sort((a, b) => a.start_s - b.start_s);
  if (!timed.length || !state.recording.strips.length) return toast("No single stretch is in doubt.");
  const at = timed.indexOf(doubts[state.doubt]);
  showDoubt(timed.at((at < 0 ? Math.min(direction, 0) : at + direction) % timed.length));
}

function showDoubt(doubt) {
  const tool = ["pages", "dips"].includes(state.tool) ? "look" : state.tool;
  update({ tool, doubt: state.recording.doubts.indexOf(doubt) });
  reveal(doubt.start_s, doubt.end_s);
  document.querySelector(".card[aria-current]")?.scrollIntoView({ block: "nearest" });
}

export function findingsPanel(recording) {
  return [warnings(recording), toolSection(recording), reasons(recording), changes(recording), notes(recording), verdictNote(), legend(recording)];
}

/** What every panel shows first. */
export function warnings({ stale, verdict }) {
  const cards = [
    state.lostSources.map((text) => el("p.card.failed", {}, el("b", {}, "The scan is not as it was digitized"), text)),
    stale.map((entry) => el("div.card.failed", {},
      el("b", {}, `${sentence(entry.text)}${isTimed(entry) ? `, ${stretch(entry.start_s, entry.end_s)}` : ""}`),
      `This no longer holds, since ${entry.cause}.${entry.kind === "verdict" ? " Please decide again." : ""}`,
      entry.kind !== "verdict" && el("div.line", {},
        entry.can_keep && el("button.small", { onclick: () => save({ kind: "keep", entry: entry.id }) }, "Apply to the same ink"),
        el("button.small", { onclick: () => save({ kind: "discard", entry: entry.id }) }, "Discard")))),
    verdict && el(`div.card.${verdict.text.startsWith("accepted") ? "good" : "past"}`, {}, entryLine(verdict)),
  ].flat().filter(Boolean);
  return cards.length > 0 && el("section", {}, cards);
}

function toolSection({ duration_s }) {
  if (state.tool === "swap") {
    return section("Swap", el("p.soft", {}, "Drag over a stretch where the red trace is not the fetus’s, or:"),
      el("button", { onclick: () => save({ kind: "swap", start_s: 0, end_s: duration_s }) }, "Swap the whole recording"));
  }
  const pens = [["fhr_bpm", "Fetal heart rate"], ["fhr2_bpm", "Second trace"]];
  const help = {
    erase: "Drag in either panel, or across both. The seconds become empty.",
    redraw: "Draw roughly along the ink in either panel, and the series snaps to it. Hold Shift to keep your own line.",
  }[state.tool];
  return help && section(state.tool, el("p.soft", {}, help), choice("Heart-rate trace", pens, state.pen, (pen) => update({ pen })));
}

export function reasons({ doubts, verdict, has_series }) {
  if (!doubts.length) return section("Reasons", el("p.soft", {}, "Nothing gave a reason for doubt."));
  const card = `card${verdict ? ".past" : has_series ? "" : ".failed"}`;
  const list = section(verdict ? "Was flagged for" : "Flagged for",
    doubts.filter((doubt) => !isTimed(doubt)).map((doubt) => el(`p.${card}`, {}, doubt.text)),
    doubts.filter(isTimed).sort((a, b) => a.start_s - b.start_s).map((doubt) =>
      el(`button.${card}`, { onclick: () => showDoubt(doubt), "aria-current": doubt === doubts[state.doubt] || null },
        el("span", {}, el("b", {}, stretch(doubt.start_s, doubt.end_s)), ` ${doubt.text}`))));
  if (doubts.some(isTimed)) list.firstChild.append(el("button.small", { onclick: () => stepDoubt(1) }, "Next stretch", el("kbd", {}, "J")));
  return list;
}

function entryLine(entry) {
  const text = [isTimed(entry) && el("b", {}, `${stretch(entry.start_s, entry.end_s)} `), entry.kind === "verdict" ? sentence(entry.text) : entry.text,
    el("small", {}, `${entry.reviewer}, ${when(entry.time)}`)];
  const canShow = isTimed(entry) && state.tool !== "pages";
  return el("div.line", {},
    canShow ? el("button.link", { onclick: () => reveal(entry.start_s, entry.end_s) }, text) : el("span", {}, text),
    el("button.quiet.small", { title: "Take this back", "aria-label": `Take back: ${entry.text}`, onclick: () => save({ kind: "discard", entry: entry.id }) }, "✕"));
}

export function changes(recording, kinds) {
  const entries = recording.changes.filter((entry) => !kinds || kinds.includes(entry.kind));
  return entries.length > 0 && section("Changes", entries.reverse().map(entryLine));
}

const notes = (recording) => recording.notes.length > 0 && section("Notes", recording.notes.map((note) => el("p.soft", {}, note)));

function legend({ series, corrected }) {
  const keys = [
    ["fhr_bpm", "heart rate"], ["uc_mmhg", "contractions"], series.fhr2_bpm.some(Boolean) && ["fhr2_bpm", "second trace"],
    ["grid", "fitted grid"], series.movement.some(Boolean) && ["dip", "movement"], ["doubt", "in doubt"], corrected.length && ["corrected", "corrected"],
  ];
  return el("section.legend", {}, keys.filter(Boolean).map(([colour, text]) => {
    const swatch = el("i");
    swatch.style.background = COLOURS[colour];
    return el("span.soft", {}, swatch, text);
  }));
}

export const verdictNote = () => el("section", {}, el("input", {
  value: state.note, maxLength: 500, placeholder: "A note to save with your verdict", "aria-label": "A note to save with your verdict",
  oninput: ({ target }) => { state.note = target.value; },
}));
