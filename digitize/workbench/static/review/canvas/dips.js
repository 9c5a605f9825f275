// Dips on the strip: their six lines, and the handles for their ends, baseline stretches and W.

import { clamp, rounded } from "../../common/dom.js";
import { ask } from "../../common/server.js";
import { emit, latestOnly, save, state, update } from "../session.js";
import { COLOURS, box, line, panning, tag, view } from "./stage.js";
import { channelAt, rowsOf, secondAt, stripAt, within, xOf, yOf } from "./timeline.js";

const GRIP_PX = 7;
const SHORTEST_S = 8;
// The analysis takes no shorter baseline stretch.
const SHORTEST_STRETCH_S = 16;
const STRETCH = "#0f766e";

/** The change that the drag in hand would make. */
let held = null;

export const shownDips = () => state.trial?.dips ?? state.recording.dips;
export const middleOf = ({ span }) => (span[0] + span[1]) / 2;
const dipAt = (dips, second) => dips.find(({ span }) => span[0] <= second && second <= span[1]);
export const chosenDip = (dips = shownDips()) => (state.dipAt === null ? undefined : dipAt(dips, state.dipAt));

/** The change that would leave a dip as it is. A dip that was found gets a second's room for its corners. */
export function asChange(dip) {
  const room = dip.edited ? 0 : 1;
  return {
    kind: "dip", action: "set", replaces: dip.span, before: dip.before, after: dip.after,
    start_s: within(dip.span[0] - room), end_s: within(dip.span[1] + room),
    contraction_peak_s: dip.peak_by_hand ? dip.contraction_peak_s : null, no_contraction: dip.no_contraction,
  };
}

export const saveDip = (change) => save(change, { dipAt: (change.start_s + change.end_s) / 2 });

function stretchY(dip, side) {
  const second = Math.round((dip[side][0] + dip[side][1]) / 2);
  return yOf(stripAt(second), "fhr_bpm", dip.lines?.[`${side}_bpm`] ?? state.recording.baseline_bpm[second] ?? 140);
}

export function drawDips(context) {
  const chosen = chosenDip();
  for (const dip of shownDips()) {
    if (xOf(dip.span[1] + 200) < 0 || xOf(dip.span[0] - 200) > view.width) continue;
    const strip = stripAt(middleOf(dip)), [top, bottom] = rowsOf(strip, strip.fhr), mine = dip === chosen;
    const span = mine && held ? [held.start_s, held.end_s] : dip.span;
    box(context, xOf(span[0]), top, xOf(span[1]), bottom, COLOURS.dip + (mine ? "1f" : "10"));
    if (dip.lines) drawLines(context, strip, dip, mine);
    if (mine) drawHandles(context, strip, dip, span);
    else if (dip.y !== null) tag(context, `Y ${dip.y.toFixed(0)}`, xOf(middleOf(dip)), top + 12, COLOURS.dip);
  }
  if (held && !chosen) {
    const strip = stripAt(held.start_s), [top, bottom] = rowsOf(strip, strip.fhr);
    box(context, xOf(held.start_s), top, xOf(held.end_s), bottom, `${COLOURS.dip}2a`);
  }
}

function drawLines(context, strip, dip, labelled) {
  const { a_s, b_s, c_s, d_s, e_s, f_s, before_bpm, floor_bpm, knee_bpm, after_bpm } = dip.lines;
  const at = (second, bpm) => [xOf(second), yOf(strip, "fhr_bpm", bpm)];
  const corners = { A: at(a_s, before_bpm), B: at(b_s, floor_bpm), C: at(c_s, floor_bpm), D: at(d_s, knee_bpm), F: at(f_s, after_bpm) };
  const points = [at(dip.before?.[0] ?? a_s, before_bpm), ...Object.values(corners), at(dip.after?.[1] ?? f_s, after_bpm)];
  if (labelled) line(context, points, "#ffffffcc", 4.5);
  line(context, labelled ? points : points.slice(1, -1), COLOURS.dip, labelled ? 2 : 1.4);
  if (!labelled) return;
  const kneed = d_s < f_s;
  if (kneed) line(context, [corners.D, at(e_s, after_bpm)], COLOURS.dip, 1, [3, 3]);
  const labels = [["A", corners.A, 0, -20], ["F", corners.F, 0, -20]];
  labels.push(...(c_s > b_s ? [["B", corners.B, -8, 15], ["C", corners.C, 8, 15]] : [["B C", corners.B, 0, 15]]));
  if (kneed) labels.push(["D", corners.D, 11, 12], ["E", at(e_s, after_bpm), -4, -20]);
  for (const [text, [x, y], right, down] of labels) tag(context, text, x + right, y + down, COLOURS.dip);
}

function drawHandles(context, strip, dip, span) {
  const [top, bottom] = rowsOf(strip, strip.fhr), marked = held ? { ...dip, before: held.before ?? dip.before, after: held.after ?? dip.after } : dip;
  for (const x of span.map(xOf)) {
    line(context, [[x, top], [x, bottom]], COLOURS.dip);
    box(context, x - 3, bottom - 34, x + 3, bottom - 8, COLOURS.dip);
  }
  for (const side of ["before", "after"].filter((each) => marked[each])) {
    const [left, right] = marked[side].map(xOf), y = stretchY(marked, side);
    box(context, left, y - 8, right, y + 8, `${STRETCH}44`);
    for (const x of [left, right]) box(context, x - 1, y - 9, x + 1, y + 9, STRETCH);
  }
  const peak_s = held?.contraction_peak_s ?? dip.contraction_peak_s;
  if (peak_s === null || !strip.uc) return;
  const [x, [ucTop, ucBottom]] = [xOf(peak_s), rowsOf(strip, strip.uc)];
  line(context, [[x, top], [x, ucBottom]], COLOURS.uc_mmhg, 1.2, [4, 3]);
  tag(context, " W ", x, ucTop, "#fff", COLOURS.uc_mmhg);
}

/** What lies under a point: `{part, end}`, where `end` is 0 or 1 for one end and null for the whole. */
function hit(point) {
  const [x, y] = point, dip = chosenDip(state.recording.dips), second = secondAt(x);
  if (channelAt(point) === "uc_mmhg") {
    return dip?.contraction_peak_s != null && Math.abs(xOf(dip.contraction_peak_s) - x) < 2 * GRIP_PX ? { dip, part: "peak" } : { dip };
  }
  const endOf = (span, grip) => [0, 1].find((end) => Math.abs(xOf(span[end]) - x) < grip) ?? null;
  for (const part of ["before", "after"].filter((side) => dip?.[side] && Math.abs(stretchY(dip, side) - y) < 11)) {
    const end = endOf(dip[part], Math.min(GRIP_PX, (xOf(dip[part][1]) - xOf(dip[part][0])) / 4));
    if (end !== null || (dip[part][0] < second && second < dip[part][1])) return { dip, part, end };
  }
  if (dip && endOf(dip.span, GRIP_PX) !== null) return { dip, part: "span", end: endOf(dip.span, GRIP_PX) };
  const under = dipAt(state.recording.dips, second);
  return under ? { dip: under, part: "span", end: null } : { part: "new" };
}

export function dipPointer(point) {
  const { part, end } = hit(point);
  return !part ? "grab" : part === "new" ? "crosshair" : end === null ? "move" : "ew-resize";
}

function moved([start, stop], end, by, shortest) {
  if (end === 0) return [within(Math.min(start + by, stop - shortest)), stop];
  if (end === 1) return [start, within(Math.max(stop + by, start + shortest))];
  const shift = clamp(by, -start, state.recording.duration_s - stop);
  return [start + shift, stop + shift];
}

function dragged({ dip, part, end }, from, to) {
  if (part === "new") return { kind: "dip", action: "set", start_s: within(Math.min(from, to)), end_s: within(Math.max(from, to)) };
  const change = asChange(dip);
  if (part === "peak") return { ...change, contraction_peak_s: within(to), no_contraction: false };
  if (part !== "span") return { ...change, [part]: moved(dip[part], end, to - from, SHORTEST_STRETCH_S) };
  const [start_s, end_s] = moved([change.start_s, change.end_s], end, to - from, SHORTEST_S);
  // A side that moves looks for its baseline stretch anew, and a dip that moves for its contraction.
  const sought = end === null ? { before: null, after: null, contraction_peak_s: null } : { [end ? "after" : "before"]: null };
  return { ...change, start_s, end_s, ...sought };
}

const tryOut = latestOnly(async (change) => {
  const trial = await ask("try-dip", { name: state.name }, change).catch(() => null);
  if (trial && held) update({ trial, dipAt: (change.start_s + change.end_s) / 2 });
});

export function grabDip(start) {
  const target = hit(start), from = rounded(secondAt(start[0]));
  const setPeak = () => target.dip && saveDip(dragged({ ...target, part: "peak" }, from, from));
  if (!target.part) return panning(start, setPeak);
  const choose = () => update({ dipAt: target.dip ? middleOf(target.dip) : null });
  const cancel = () => { held = null; state.trial = null; choose(); };
  choose();
  return {
    move([x]) {
      held = dragged(target, from, rounded(secondAt(x)));
      if (held.end_s - held.start_s >= SHORTEST_S) tryOut(held);
    },
    async end() {
      const change = held;
      if (change.end_s - change.start_s < SHORTEST_S - 0.01) return cancel();
      await saveDip(change);
      if (held === change) held = null;
      emit("change");
    },
    cancel,
  };
}
