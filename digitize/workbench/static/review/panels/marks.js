// The panel for calibrating by clicking.

import { pageStep } from "../canvas/page.js";
import { $, checkbox, choice, el, numberField, present, rounded, section, sentence } from "../../common/dom.js";
import { SPEEDS, UNITS, blankStrip, changed, currentStrip, isLike, lacking, nextMark, previewMarks, removePoint, rowsOf, toStored } from "../marking.js";
import { ask } from "../../common/server.js";
import { on, state, update } from "../session.js";
import { setPages, viewButtons } from "./pages.js";

// Only the foot of the panel is renewed, so that typing above it goes on undisturbed.
on("previewed", () => $("marks-state")?.replaceChildren(...present(marksState())));

export function nudgePoint(x, y) {
  const point = state.marking?.chosen;
  if (!point) return false;
  const [right, down] = pageStep(x, y);
  Object.assign(point, { x_px: point.x_px + right, y_px: point.y_px + down });
  previewMarks();
  return true;
}

const unreadPages = () => [...state.recording.pages.keys()].filter((number) => {
  const { problem, settings, id } = state.recording.pages[number];
  return number !== state.page && problem && id.sha256 && !settings.left_out;
});

export async function applyMarks() {
  const { name, page, marking, pageView: { size_px } } = state;
  if (state.saving || marking.strips.some((strip) => !strip.grid || lacking(strip))) return;
  const strips = marking.strips.map(toStored), like = [];
  for (const other of marking.reuse ? unreadPages() : []) {
    const view = await ask("page", { name, page: other }).catch(() => null);
    if (view && isLike(size_px, view.size_px)) like.push(other);
  }
  if (state.marking === marking && await setPages([page, ...like], { strips })) {
    sessionStorage.setItem("marks", JSON.stringify({ size_px, strips }));
  }
}

/** From the picture's proportions, on paper of the usual 20 or 30 bpm to the centimetre. */
function likelyMinutes({ points, rows: [upper, lower], fhr_scale, speed_cm_min }) {
  const [a, b, c, d] = [[upper, 0], [lower, 0], [upper, 1], [lower, 1]].map(([row, share]) =>
    points.find((point) => point.row === row && point.share === share));
  if (!(a && b && c && d && speed_cm_min)) return null;
  const apart = (from, to) => Math.hypot(from.x_px - to.x_px, from.y_px - to.y_px);
  const height_cm = (upper.value - lower.value) / (fhr_scale[1] - fhr_scale[0] > 200 ? 30 : 20);
  return height_cm * (apart(a, c) + apart(b, d)) / (apart(a, b) + apart(c, d)) / speed_cm_min;
}

export function marksPanel({ papers }) {
  const { marking } = state, strip = currentStrip(), set = (name) => (value) => { strip[name] = value; changed(); };
  const scales = [...new Set([...papers, strip.fhr_scale.join("-")])];
  const scale = el("select", { "aria-label": "Scale", value: strip.fhr_scale.join("-"), onchange: () => setScale(strip, scale.value) },
    scales.map((name) => el("option", { value: name }, `${name} bpm`)));
  const choose = (current) => update({ marking: Object.assign(marking, { current, chosen: null }) });
  const keep = (strips) => { Object.assign(marking, { strips, current: strips.length - 1, chosen: null }); changed(); };
  return [
    section("Calibrate by hand",
      marking.strips.length > 1 && choice("Strip", marking.strips.map((_, k) => [k, `Strip ${k + 1}`]), marking.current, choose),
      el("div.line", {}, el("span", {}, "Speed"), choice("Speed", SPEEDS, strip.speed_cm_min, set("speed_cm_min")), el("span.unit", {}, "cm/min")),
      el("label.line", {}, el("span", {}, "Scale"), scale),
      steps(strip),
      el("label.line", {}, el("span", {}, "Between the ends"),
        numberField("Minutes between the ends", strip.minutes, (minutes) => { strip.minutes = minutes; previewMarks(); }), el("span.unit", {}, "min"))),
    marking.chosen && pointEditor(strip, marking.chosen),
    el("section", {},
      checkbox("It has a contraction panel", strip.hasUc, set("hasUc")),
      checkbox("Read on past the ends", strip.beyond, set("beyond")),
      checkbox("The marks are felt-pen dots", strip.dots, (dots) => { Object.assign(strip, { dots, beyond: !dots }); changed(); }),
      checkbox("Light ink on dark (negative)", strip.negative, set("negative")),
      unreadPages().length > 0 && checkbox("Also for unread pages of this size", marking.reuse, (reuse) => { marking.reuse = reuse; }),
      viewButtons(),
      el("div.line", {},
        el("button.small", { onclick: () => keep([...marking.strips, { ...blankStrip(), speed_cm_min: strip.speed_cm_min }]) }, "Another strip on this page"),
        marking.strips.length > 1 && el("button.small", { onclick: () => keep(marking.strips.filter((each) => each !== strip)) }, "Drop this one"))),
    el("section.pinned", { id: "marks-state" }, marksState()),
  ];
}

function setScale(strip, name) {
  strip.fhr_scale = name.split("-").map(Number);
  if (!strip.dots) strip.fhr_scale.toReversed().forEach((value, k) => setRow(strip, strip.rows[k], value));
  changed();
}

function setRow(strip, row, value) {
  for (const each of [row, ...strip.points.filter((point) => point.row === row)]) each.value = value;
}

function steps(strip) {
  const rows = rowsOf(strip), mark = nextMark(strip);
  const step = (row, share) => {
    const done = !strip.guided || strip.points.some((point) => point.row === row && point.share === share);
    const due = mark && mark.row === row && mark.share === share;
    return el(`span.step${due ? ".due" : done ? ".done" : ""}`, {}, done ? "✓" : String(1 + rows.indexOf(row) + share * rows.length));
  };
  return el("div.steps", {}, rows.map((row, k) => [
    step(row, 0), el("hr"),
    el("label.line", {}, numberField(`${k % 2 ? "Lower" : "Upper"} mark in ${UNITS[row.panel]}`, row.value, (value) => { setRow(strip, row, value); previewMarks(); }),
      el("span.unit", {}, UNITS[row.panel])),
    el("hr"), step(row, 1),
  ]));
}

function pointEditor(strip, point) {
  const edit = (fields) => {
    strip.guided = false;
    Object.assign(point, fields, { row: null });
    previewMarks();
  };
  return !nextMark(strip) && section("This point",
    el("div.line", {},
      strip.minutes > 0 && [numberField("Its minute", rounded(point.share * strip.minutes, 3), (minute) => edit({ share: minute / strip.minutes })), el("span.unit", {}, "min")],
      numberField("Its value", point.value, (value) => edit({ value })), el("span.unit", {}, UNITS[point.panel]),
      el("button.small", { onclick: removePoint }, "Remove")));
}

function marksState() {
  const strip = currentStrip(), due = lacking(strip), minutes = !(strip.minutes > 0) && likelyMinutes(strip);
  const ready = state.marking.strips.every((each) => each.grid && !lacking(each)) && !state.saving;
  return [
    due && el("p.card.good", {}, el("b", {}, due), minutes > 0 && `Count the paper’s lines. By its shape it is about ${minutes.toFixed(1)}.`),
    !due && strip.fault && el("p.card.failed", {}, sentence(strip.fault)),
    !due && strip.grid && (strip.grid.doubts.length ? strip.grid.doubts.map((text) => el("p.card", {}, sentence(text)))
      : el("p.soft", {}, "Check that the blue lines lie on printed ones. Where the paper curls, click more crossings.")),
    el("div.line", {},
      el("button.accept", { disabled: !ready, onclick: applyMarks }, "Read the strip", el("kbd", {}, "↵")),
      el("button", { onclick: () => update({ marking: null }) }, "Cancel")),
  ];
}
