// The recording laid straight: where a second and a value lie on the screen. The scene's unit is the millimetre.

import { clamp } from "../../common/dom.js";
import { state } from "../session.js";
import { panelMm, panelValue, view } from "./stage.js";

export const RULER_PX = 22;
export const AXIS_PX = 34;
// Strips of one recording are lined up at this heart rate.
const LEVEL_BPM = 140;

export const strips = () => state.recording.strips.filter(({ shown_s }) => shown_s[1] > shown_s[0]);
/** Of a strip, or of the scene. Dips are shown at 3 cm/min at least, so that their handles lie apart. */
export const mmPerSecond = (strip) =>
  (strip?.speed_cm_min ?? Math.max(state.recording.strips[0].speed_cm_min, state.tool === "dips" ? 3 : 0)) / 6;
export const panelOf = (strip, channel) => (channel === "uc_mmhg" ? strip.uc : strip.fhr);
export const xOf = (second) => second * mmPerSecond() * view.scale + view.x;
export const secondAt = (x) => (x - view.x) / view.scale / mmPerSecond();
export const within = (second) => clamp(second, 0, state.recording.duration_s);
export const yOfMm = (strip, mm) => (mm - panelMm(strip.fhr, LEVEL_BPM)) * view.scale + view.y;
export const yOf = (strip, channel, value) => yOfMm(strip, panelMm(panelOf(strip, channel), value));
export const mmAt = (strip, y) => (y - view.y) / view.scale + panelMm(strip.fhr, LEVEL_BPM);
export const valueAt = (strip, channel, y) => panelValue(panelOf(strip, channel), mmAt(strip, y));
export const rowsOf = (strip, panel) => [yOfMm(strip, panel.top_mm), yOfMm(strip, panel.bottom_mm)];

/** In a gap, the strip before it. */
export const stripAt = (second) => strips().findLast((strip) => strip.shown_s[0] <= second) ?? strips()[0];

export function channelAt([x, y]) {
  const strip = stripAt(secondAt(x));
  return strip.uc && mmAt(strip, y) > (strip.fhr.bottom_mm + strip.uc.top_mm) / 2 ? "uc_mmhg" : state.pen;
}

function extent() {
  const { margin_mm, duration_s } = state.recording, level = (strip) => panelMm(strip.fhr, LEVEL_BPM);
  const top = Math.min(...strips().map((strip) => strip.fhr.top_mm - level(strip))) - margin_mm;
  const bottom = Math.max(...strips().map((strip) => (strip.uc ?? strip.fhr).bottom_mm - level(strip))) + margin_mm;
  return { top, bottom, length: duration_s * mmPerSecond() };
}

export function fittingScales() {
  const { top, bottom, length } = extent(), height = (view.height - RULER_PX) / (bottom - top);
  return { height, whole: Math.min(height, (view.width - AXIS_PX - 12) / length) };
}

/** Keeps the paper in sight, and in the middle where it is smaller than the screen. */
export function confine() {
  const { top, bottom, length } = extent();
  const held = (offset, first, last, from, to) => {
    const [low, high] = [to - last * view.scale, from - first * view.scale];
    return low > high ? (low + high) / 2 : clamp(offset, low, high);
  };
  view.x = held(view.x, 0, length, AXIS_PX + 4, view.width - 8);
  view.y = held(view.y, top, bottom, RULER_PX, view.height);
}

export function centreOn(second, scale = view.scale) {
  view.centre(second * mmPerSecond(), (view.height / 2 - view.y) / view.scale, scale);
}

/** Brings a stretch into the middle, with both panels and some paper around it. */
export function reveal(start_s, end_s) {
  const room = 0.8 * view.width / Math.max((end_s - start_s) * mmPerSecond(), 1), { height, whole } = fittingScales();
  centreOn((start_s + end_s) / 2, clamp(room, Math.max(whole, height / 3), height));
}
