// The points that calibrate a page by hand. A point's time is a `share` of the minutes between the strip's two ends.

import { readGrid } from "./canvas/mesh.js";
import { redraw } from "./canvas/stage.js";
import { rounded, sentence, toast } from "../common/dom.js";
import { ask } from "../common/server.js";
import { emit, latestOnly, state, update } from "./session.js";

export const SPEEDS = [1, 2, 3].map((speed) => [speed, String(speed)]);
const EXPOSURE_MINUTES = 11.5;
export const UNITS = { fhr: "bpm", uc: "mmHg" };
// Scans of one batch differ in size by no more than this.
const LIKE_SIZE = 0.02;

export const currentStrip = () => state.marking.strips[state.marking.current];
export const rowsOf = (strip) => strip.rows.filter((row) => strip.hasUc || row.panel === "fhr");
export const isLike = (size, other) => size.every((side, axis) => Math.abs(other[axis] / side - 1) <= LIKE_SIZE);

/** The end and the row of the first of the eight marks that is still to be clicked. */
export function nextMark(strip) {
  const marks = [0, 1].flatMap((share) => rowsOf(strip).map((row) => ({ share, row })));
  return strip.guided && marks.find(({ share, row }) => !strip.points.some((point) => point.row === row && point.share === share));
}

export function lastMarksFit() {
  const last = JSON.parse(sessionStorage.getItem("marks"));
  return last && isLike(last.size_px, state.pageView.size_px) && last.strips;
}

export function startMarking(stored) {
  const strips = stored ? stored.map(fromStored) : [blankStrip()];
  update({ marking: { strips, current: 0, chosen: null, reuse: false }, overlay: true });
  strips.forEach((strip) => preview(strip));
}

export function blankStrip() {
  const { pages, strips } = state.recording, dots = pages.some((page) => page.exposure);
  const rows = [["fhr", 210], ["fhr", 50], ["uc", 60], ["uc", 0]].map(([panel, value]) => ({ panel, value }));
  return {
    rows, points: [], guided: true, hasUc: true, minutes: dots ? EXPOSURE_MINUTES : null,
    speed_cm_min: pages[state.page].settings.speed_cm_min ?? strips[0]?.speed_cm_min ?? null,
    fhr_scale: [50, 210], uc_scale: [0, 100], negative: state.pageView.negative, dots, beyond: !dots,
  };
}

function fromStored({ points, ...settings }) {
  const times = points.map((point) => point.time_s), first = Math.min(...times), seconds = Math.max(...times) - first;
  const rows = ["fhr", "uc"].flatMap((panel) => {
    const values = points.filter((point) => point.panel === panel).map((point) => point.value);
    return (values.length ? [Math.max(...values), Math.min(...values)] : [60, 0]).map((value) => ({ panel, value }));
  });
  const rowOf = (point) => rows.find((row) => row.panel === point.panel && row.value === point.value);
  return {
    ...settings, rows, guided: false, hasUc: points.some((point) => point.panel === "uc"), minutes: rounded(seconds / 60, 3),
    points: points.map((point) => ({ ...point, share: (point.time_s - first) / seconds, row: rowOf(point) })),
  };
}

export function toStored({ points, minutes, hasUc, speed_cm_min, fhr_scale, uc_scale, negative, dots, beyond }) {
  const stored = points.filter((point) => hasUc || point.panel === "fhr").map(({ x_px, y_px, share, panel, value }) =>
    ({ x_px: rounded(x_px, 2), y_px: rounded(y_px, 2), time_s: rounded(share * minutes * 60, 2), panel, value }));
  return { points: stored, speed_cm_min, fhr_scale, uc_scale, negative, dots, beyond };
}

/** What the reviewer has yet to give. */
export function lacking(strip) {
  const mark = nextMark(strip);
  if (mark) return `Click ${mark.row.value} ${UNITS[mark.row.panel]} at the ${mark.share ? "end" : "start"} of the strip.`;
  if (!strip.speed_cm_min) return "Choose the paper speed.";
  if (!(strip.minutes > 0)) return "Enter the minutes between the two ends.";
  return strip.points.some((point) => point.value === null) && "Each point needs a value.";
}

async function preview(strip) {
  const { name, page, marking } = state;
  let grid = null, fault = null;
  if (!lacking(strip)) grid = await ask("try-marks", { name, page }, toStored(strip)).catch((error) => { fault = error.message; });
  Object.assign(strip, { grid, fault });
  if (state.marking !== marking) return;
  emit("previewed");
  redraw();
}

export const previewMarks = latestOnly(() => state.marking && preview(currentStrip()));

export function changed() {
  update();
  previewMarks();
}

/** After the eight marks, a click adds a point with the round values that the grid so far suggests. */
export function addPoint([x_px, y_px]) {
  const strip = currentStrip(), mark = nextMark(strip);
  if (mark) strip.points.push({ x_px, y_px, ...mark, ...mark.row });
  else if (strip.grid) {
    const { marked_s, panel, value } = readGrid(strip.grid, [x_px, y_px]), line_s = 30 / strip.speed_cm_min;
    const earliest = Math.min(...strip.points.map((point) => point.share));
    const time_s = Math.round(marked_s / line_s) * line_s;
    strip.points.push({ x_px, y_px, panel, value: Math.round(value / 10) * 10, share: earliest + time_s / 60 / strip.minutes });
  } else return toast(lacking(strip) || sentence(strip.fault ?? "wait for the grid"));
  state.marking.chosen = mark ? null : strip.points.at(-1);
  changed();
}

export function removePoint() {
  const strip = currentStrip(), point = state.marking.chosen ?? strip.points.at(-1);
  strip.points = strip.points.filter((each) => each !== point);
  state.marking.chosen = null;
  changed();
}
