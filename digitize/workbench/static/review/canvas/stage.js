// The canvases: pan and zoom, gestures and tiles. A scene says what is drawn and what a drag does.

import { $, clamp, present as kept } from "../../common/dom.js";
import { state } from "../session.js";

export const COLOURS = {
  fhr_bpm: "#e0163c", fhr2_bpm: "#a21caf", uc_mmhg: "#07883d",
  grid: "#0891d2", doubt: "#f5a50b", corrected: "#7c3aed", dip: "#1d4ed8", ink: "#1c2530",
};
const CLICK_PX = 4;
const KEPT_TILES = 60;

let scene = null, gesture = null, frame = 0;

/** A point of the scene lies on the screen at `point * scale + (x, y)`. */
export const view = {
  scale: 1, x: 0, y: 0, width: 1, height: 1, cursor: null,

  /** Puts the scene's point (x, y) in the middle. */
  centre(x, y, scale = this.scale) {
    Object.assign(this, { scale, x: this.width / 2 - x * scale, y: this.height / 2 - y * scale });
    this.panBy(0, 0);
  },
  panBy(x, y) {
    this.x += x;
    this.y += y;
    scene?.confine();
    redraw();
  },
  zoomBy(factor, [x, y] = this.cursor ?? [this.width / 2, this.height / 2]) {
    const change = clamp(this.scale * factor, ...scene.scales()) / this.scale;
    this.scale *= change;
    this.panBy((this.x - x) * (change - 1), (this.y - y) * (change - 1));
  },
  cancelGesture() {
    const ended = gesture;
    gesture = null;
    ended?.cancel?.();
    redraw();
    return Boolean(ended);
  },
};

export function present(next) {
  if (next !== scene) {
    scene = next;
    gesture = null;
    $("readout").replaceChildren();
    $("minimap").hidden = Boolean(scene && !scene.drawMinimap);
    measure();
    scene?.enter();
  }
  $("scan").classList.toggle("veiled", state.overlay && !state.marking && Boolean(scene?.veiled()));
  redraw();
}

export function redraw() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    const [scan, overlay, minimap] = ["scan", "overlay", "minimap"].map((id) => cleared($(id)));
    $("loupe").hidden = true;
    if (!scene) return;
    scene.draw(scan, overlay);
    gesture?.draw?.(overlay);
    scene.drawMinimap?.(minimap, $("minimap").clientWidth, $("minimap").clientHeight);
    $("readout").replaceChildren(...kept([view.cursor && scene.readout(view.cursor)]));
    if (!gesture) $("overlay").style.cursor = view.cursor ? scene.pointer(view.cursor) : "";
  });
}

function cleared(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const context = canvas.getContext("2d");
  context.reset();
  context.scale(devicePixelRatio, devicePixelRatio);
  return Object.assign(context, { lineJoin: "round", font: "11px system-ui, sans-serif", textBaseline: "middle", imageSmoothingQuality: "medium" });
}

const tiles = new Map();

/** The picture at `url` if it has arrived. With `fetch` it is sent for, and drawn when it comes. */
export function tile(url, fetch = true) {
  let image = tiles.get(url);
  if (!image && !fetch) return null;
  image ??= Object.assign(new Image(), { onload: redraw, src: url });
  tiles.delete(url);
  tiles.set(url, image);
  if (tiles.size > KEPT_TILES) tiles.delete(tiles.keys().next().value);
  return image.complete && image.naturalWidth ? image : null;
}

export function forgetFailedTiles() {
  for (const [url, image] of tiles) if (image.complete && !image.naturalWidth) tiles.delete(url);
}

/** A line through points, broken at each null. */
export function line(context, points, colour, width = 1, dashes = []) {
  context.beginPath();
  let down = false;
  for (const point of points) {
    if (point && !down) context.moveTo(point[0] - 0.3, point[1]);
    if (point) context.lineTo(...point);
    down = Boolean(point);
  }
  Object.assign(context, { strokeStyle: colour, lineWidth: width }).setLineDash(dashes);
  context.stroke();
  context.setLineDash([]);
}

export function box(context, left, top, right, bottom, colour) {
  context.fillStyle = colour;
  context.fillRect(left, top, right - left, bottom - top);
}

/** Text on a small plate, centred on (x, y). */
export function tag(context, text, x, y, colour, plate = "#ffffffe6") {
  const width = context.measureText(text).width + 8;
  context.beginPath();
  context.roundRect(x - width / 2, y - 8, width, 16, 4);
  context.fillStyle = plate;
  context.fill();
  Object.assign(context, { fillStyle: colour, textAlign: "center" }).fillText(text, x, y + 0.5);
}

/** The values at which a panel's lines are drawn: its edges, and between them those that every paper prints. */
export function gridValues({ bottom_value: low, top_value: high }) {
  const step = high <= 130 ? 50 : high - low > 200 ? 30 : 20, values = [low, high];
  for (let value = Math.ceil((low + 3) / step) * step; value < high - 3; value += step) values.push(value);
  return values;
}

export const panelMm = (panel, value) =>
  panel.top_mm + (panel.top_value - value) * (panel.bottom_mm - panel.top_mm) / (panel.top_value - panel.bottom_value);
export const panelValue = (panel, mm) =>
  panel.top_value - (mm - panel.top_mm) * (panel.top_value - panel.bottom_value) / (panel.bottom_mm - panel.top_mm);

/** A drag pans; a click does `click`. */
export function panning(start, click) {
  let last = start;
  $("overlay").style.cursor = "grabbing";
  return { click, move(point) { view.panBy(point[0] - last[0], point[1] - last[1]); last = point; } };
}

function measure() {
  const { clientWidth: width, clientHeight: height } = $("stage");
  Object.assign(view, { width, height });
}

function place(event) {
  const { left, top } = $("stage").getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

const canvas = $("overlay");
let pressed = null, dragged = false;
canvas.onpointerdown = (event) => {
  if (!scene) return;
  document.activeElement.blur();
  canvas.setPointerCapture(event.pointerId);
  pressed = place(event);
  dragged = false;
  gesture = event.button ? panning(pressed) : scene.grab(pressed);
};
canvas.onpointermove = (event) => {
  view.cursor = place(event);
  dragged ||= Boolean(gesture) && Math.hypot(view.cursor[0] - pressed[0], view.cursor[1] - pressed[1]) > CLICK_PX;
  if (dragged) gesture?.move(view.cursor, event);
  redraw();
};
canvas.onpointerup = (event) => {
  const ended = gesture;
  gesture = null;
  if (dragged) ended?.end?.(event);
  else ended?.click?.(pressed);
  redraw();
};
canvas.onpointercancel = () => view.cancelGesture();
canvas.onpointerleave = () => { view.cursor = null; redraw(); };
canvas.oncontextmenu = (event) => event.preventDefault();
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  if (!scene) return;
  const [x, y] = [event.deltaX, event.deltaY].map((delta) => delta * (event.deltaMode ? 30 : 1));
  if (event.shiftKey || Math.abs(x) > Math.abs(y)) view.panBy(-(x || y), 0);
  else view.zoomBy(Math.exp(-clamp(y * (event.ctrlKey ? 5 : 1), -150, 150) / 500), place(event));
}, { passive: false });
$("minimap").onpointerdown = $("minimap").onpointermove = (event) => {
  if (!event.buttons) return;
  $("minimap").setPointerCapture(event.pointerId);
  scene?.seek(event.offsetX / $("minimap").clientWidth);
};
new ResizeObserver(() => { measure(); scene?.resized?.(); view.panBy(0, 0); }).observe($("stage"));
