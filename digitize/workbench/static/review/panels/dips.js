// The chosen dip's parameters.

import { asChange, chosenDip, middleOf, saveDip, shownDips } from "../canvas/dips.js";
import { reveal } from "../canvas/timeline.js";
import { counted, el, section, sentence, stretch, toast } from "../../common/dom.js";
import { save, state, update } from "../session.js";
import { changes, warnings } from "./findings.js";

const MAIN = 13;
const NEW_STRETCH_S = 30;
const UNITS = { _bpm_per_s: "bpm/s", _bpm_s: "bpm·s", _bpm: "bpm", _mmhg: "mmHg", _s: "s" };
let showingAll = false;

export function stepDip(direction) {
  const { dips } = state.recording;
  if (!dips.length) return toast("This recording has no dips.");
  const at = dips.indexOf(chosenDip(dips));
  showDip(dips.at((at < 0 ? Math.min(direction, 0) : at + direction) % dips.length));
}

function showDip(dip) {
  update({ tool: "dips", dipAt: middleOf(dip) });
  reveal(dip.span[0] - 60, dip.span[1] + 60);
}

export function removeDip() {
  const dip = state.tool === "dips" && chosenDip();
  if (dip) save({ kind: "dip", action: "remove", start_s: dip.span[0], end_s: dip.span[1] }, { dipAt: null });
}

const figure = (value) => (value === null ? "–" : value.toFixed(Math.abs(value) < 1 ? 2 : Math.abs(value) < 1000 ? 1 : 0).replace("-", "−"));

export function dipsPanel(recording) {
  const dip = chosenDip();
  return [warnings(recording), dip ? details(dip, recording) : overview(), changes(recording, ["dip"])];
}

function overview() {
  return section(counted(shownDips().length, "dip"),
    el("p.soft", {}, "Click a dip to see and move its parts. Drag over the heart rate to add one."),
    el("div", {}, shownDips().map((dip) => el("div.line", {},
      el("button.link", { onclick: () => showDip(dip) }, el("b", {}, stretch(...dip.span)), dip.edited && " ✎"),
      el("span.soft", {}, `${figure(dip.parameters.amplitude_bpm)} bpm · Y ${figure(dip.y)}`)))));
}

function details(dip, { duration_s }) {
  const rows = Object.entries(dip.parameters).map(([name, value]) => {
    const suffix = Object.keys(UNITS).find((each) => name.endsWith(each)) ?? "";
    const label = sentence(name.slice(0, name.length - suffix.length).replaceAll("_", " "));
    return el("tr", {}, el("th", {}, label), el("td", { "data-parameter": name }, figure(value)), el("td", {}, UNITS[suffix]));
  });
  const [start_s, end_s] = dip.span, amend = (fields) => () => saveDip({ ...asChange(dip), ...fields });
  const room = { before: [Math.max(start_s - NEW_STRETCH_S, 0), start_s], after: [end_s, Math.min(end_s + NEW_STRETCH_S, duration_s)] };
  const all = el("details", { open: showingAll, ontoggle: () => { showingAll = all.open; } },
    el("summary", {}, `${rows.length - MAIN} more parameters`), el("table", {}, rows.slice(MAIN)));
  const panel = section(`Dip ${shownDips().indexOf(dip) + 1} of ${shownDips().length} · ${stretch(start_s, end_s)}`,
    el("div.scores", {}, el("p", {}, "Y", el("b", { id: "y" }, figure(dip.y))), el("p", {}, "Z", el("b", {}, figure(dip.z)))),
    dip.reasons.length > 0 && el("p.soft", {}, `${sentence(dip.reasons.join("; "))}.`),
    el("table", {}, rows.slice(0, MAIN)), all,
    el("p.soft", {}, "Drag the dip, its ends, its green baseline stretches or W. A click in the contraction panel puts W there."),
    el("div.line.wrap", {},
      el("button.small.reject", { onclick: removeDip }, "Remove dip"),
      dip.contraction_peak_s !== null && el("button.small", { onclick: amend({ contraction_peak_s: null, no_contraction: true }) }, "No contraction"),
      Object.entries(room).filter(([side, [from, to]]) => !dip[side] && to > from).map(([side, span]) =>
        el("button.small", { onclick: amend({ [side]: span }) }, `Add baseline ${side}`))));
  panel.firstChild.append(...[[-1, "‹", "Previous dip (,)"], [1, "›", "Next dip (.)"]].map(([direction, text, title]) =>
    el("button.small", { title, "aria-label": title, onclick: () => stepDip(direction) }, text)));
  return panel;
}
