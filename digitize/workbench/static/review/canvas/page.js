// A page as it was scanned, with its fitted grids. The scene's unit is the page's pixel.

import { $, clamp, clock, el } from "../../common/dom.js";
import { addPoint, currentStrip, previewMarks } from "../marking.js";
import { address, ask } from "../../common/server.js";
import { on, state, update } from "../session.js";
import { readGrid, toPixel } from "./mesh.js";
import { COLOURS, gridValues, line, panelMm, panning, redraw, tag, tile, view } from "./stage.js";

const GRIP_PX = 10;
const LOUPE_ZOOM = 5;

/** Quarter turns and mirroring, for the eye only. */
let orientation = new DOMMatrix(), loaded = null, fitted = null;

const size = () => state.pageView?.size_px ?? [1, 1];
const turnedSize = () => (orientation.a ? size() : [...size()].reverse());
const wholeScale = () => Math.min(...turnedSize().map((side, axis) => ([view.width, view.height][axis] - 32) / side));
/** From the page's pixels, whose centres have whole numbers, to the screen. */
const matrix = () => new DOMMatrix([view.scale, 0, 0, view.scale, view.x, view.y]).multiply(orientation).translate(0.5 - size()[0] / 2, 0.5 - size()[1] / 2);
const through = (transform, [x, y]) => [transform.a * x + transform.c * y + transform.e, transform.b * x + transform.d * y + transform.f];
const pixelAt = (point) => through(matrix().inverse(), point);
const grids = () => (state.marking ? state.marking.strips.map((strip) => strip.grid).filter(Boolean) : state.pageView?.grids ?? []);

export function turnPage(by = new DOMMatrix([0, 1, -1, 0, 0, 0])) {
  orientation = by.multiply(orientation);
  pageScene.fit();
}
export const mirrorPage = () => turnPage(new DOMMatrix([-1, 0, 0, 1, 0, 0]));

/** A step on the screen as a step on the page. */
export const pageStep = (x, y) => through(orientation.inverse(), [x, y]).map((part) => part * Math.min(1, 1 / view.scale));

export const pageScene = {
  enter() { this.fit(); },
  fit: () => view.centre(0, 0, wholeScale()),
  scales: () => [0.8 * wholeScale(), Math.max(12, wholeScale())],
  veiled: () => grids().length,
  confine() {
    const [width, height] = turnedSize().map((side) => side * view.scale / 2);
    view.x = clamp(view.x, 120 - width, view.width - 120 + width);
    view.y = clamp(view.y, 120 - height, view.height - 120 + height);
  },
  draw(scan, overlay) {
    if (!state.pageView?.size_px) return;
    drawTiles(scan, matrix(), view.width, view.height);
    if (state.overlay) grids().forEach((grid, number) => drawGrid(overlay, grid, number));
    if (!state.marking) return;
    drawPoints(overlay);
    if (view.cursor) drawLoupe(view.cursor);
  },
  readout(point) {
    const read = grids().map((grid) => readGrid(grid, pixelAt(point))).find((each) => each.inside);
    return read && el("b", {}, `${clock(state.marking ? read.marked_s : read.second)} · ${read.value.toFixed(0)} ${read.panel === "uc" ? "mmHg" : "bpm"}`);
  },
  pointer: (point) => (!state.marking ? "grab" : pointAt(point) ? "move" : "crosshair"),
  grab(start) {
    const point = state.marking && pointAt(start);
    if (!point) return panning(start, () => state.marking && addPoint(pixelAt(start)));
    update({ marking: Object.assign(state.marking, { chosen: point }) });
    return { move(to) { [point.x_px, point.y_px] = pixelAt(to); previewMarks(); } };
  },
};

function pointAt([x, y]) {
  const transform = matrix();
  return currentStrip().points.find((point) => {
    const [left, top] = through(transform, [point.x_px, point.y_px]);
    return Math.hypot(left - x, top - y) < GRIP_PX;
  });
}

function drawTiles(context, transform, width, height) {
  const { name, tile_px, pages } = state.recording, scale = Math.hypot(transform.a, transform.b);
  const corners = [[0, 0], [width, height]].map((corner) => through(transform.inverse(), corner));
  const factorFor = (zoom) => 2 ** clamp(Math.floor(Math.log2(1 / (zoom * devicePixelRatio))), 0, 8);
  const boost = state.boost && !state.pageView.negative;
  context.save();
  context.transform(transform.a, transform.b, transform.c, transform.d, transform.e, transform.f);
  for (const factor of new Set([factorFor(wholeScale()), factorFor(scale)].sort((a, b) => b - a))) {
    const side = tile_px * factor;
    const [columns, rows] = [0, 1].map((axis) =>
      corners.map((corner) => Math.floor(clamp(corner[axis], 0, size()[axis] - 1) / side)).sort((a, b) => a - b));
    for (let row = rows[0]; row <= rows[1]; row++) {
      for (let column = columns[0]; column <= columns[1]; column++) {
        const image = tile(address("page-tile", { name, page: state.page, factor, column, row, boost, of: pages[state.page].id.sha256 }));
        if (image) context.drawImage(image, column * side - 0.5, row * side - 0.5, image.width * factor, image.height * factor);
      }
    }
  }
  context.restore();
}

function drawGrid(context, grid, number) {
  const transform = matrix(), speed = grid.speed_cm_min / 6, colour = state.marking ? COLOURS.dip : COLOURS.grid;
  const at = (second, y_mm) => through(transform, toPixel(grid.mesh, grid.start_mm + second * speed, y_mm));
  const between = (from, to, count) => Array.from({ length: count + 1 }, (_, k) => from + (to - from) * k / count);
  // Times count from the first clicked point, or from a printed line.
  const zero_s = grid.source === "manual" || grid.time_line_mm ? -grid.start_mm / speed : 0;
  const minute_px = 60 * speed * grid.px_per_mm * view.scale, step_s = 60 * Math.ceil(22 / minute_px);
  const points = [], labels = [];
  for (const panel of [grid.fhr, grid.uc].filter(Boolean)) {
    for (const value of gridValues(panel)) {
      points.push(...between(0, grid.seconds, Math.ceil(grid.seconds * speed / 8)).map((second) => at(second, panelMm(panel, value))), null);
      if (grid.px_per_mm * view.scale > 2 && value % 10 === 0) labels.push([value, at(grid.seconds / 2, panelMm(panel, value))]);
    }
    for (let second = zero_s - Math.floor(zero_s / step_s + 1e-6) * step_s; second <= grid.seconds; second += step_s) {
      points.push(...between(panel.top_mm, panel.bottom_mm, 6).map((y_mm) => at(second, y_mm)), null);
      if (state.marking && panel === grid.fhr) labels.push([`${Math.round((second - zero_s) / 60)}′`, at(second, panel.bottom_mm + 3.5)]);
    }
  }
  line(context, points, `${colour}99`);
  const strip = !state.marking && state.recording.strips.find((each) => each.page === state.page && each.number === number);
  if (strip && strip.picture === grid.picture) {
    for (const [channel, panel] of [["uc_mmhg", grid.uc], ["fhr2_bpm", grid.fhr], ["fhr_bpm", grid.fhr]]) {
      const values = panel ? state.recording.series[channel].slice(strip.start_s, strip.start_s + grid.seconds) : [];
      line(context, values.map((value, second) => (value === null ? null : at(second, panelMm(panel, value)))), COLOURS[channel], 1.1);
    }
  }
  for (const [text, [x, y]] of labels) tag(context, text, x, y, colour);
}

function drawPoints(context) {
  const transform = matrix();
  for (const point of currentStrip().points) {
    const [x, y] = through(transform, [point.x_px, point.y_px]), chosen = point === state.marking.chosen;
    const colour = point.panel === "uc" ? COLOURS.uc_mmhg : COLOURS.fhr_bpm;
    for (const [strokeStyle, lineWidth] of [["#fff", chosen ? 6 : 4], [colour, chosen ? 3.5 : 2]]) {
      context.beginPath();
      context.arc(x, y, 7, 0, 7);
      Object.assign(context, { strokeStyle, lineWidth }).stroke();
    }
    tag(context, point.value ?? "?", x + 24, y, "#fff", colour);
  }
}

function drawLoupe([x, y]) {
  const loupe = $("loupe"), context = loupe.getContext("2d"), side = loupe.width;
  const zoom = 2 * clamp(4 / view.scale, 2, LOUPE_ZOOM);
  context.reset();
  context.fillStyle = "#fff";
  context.fillRect(0, 0, side, side);
  drawTiles(context, new DOMMatrix([zoom, 0, 0, zoom, side / 2 - x * zoom, side / 2 - y * zoom]).multiply(matrix()), side, side);
  line(context, [[0, side / 2], [side, side / 2], null, [side / 2, 0], [side / 2, side]], COLOURS.dip, 2);
  loupe.style.left = `${x + (x > view.width - 190 ? -174 : 24)}px`;
  loupe.style.top = `${y + (y < 190 ? 24 : -174)}px`;
  loupe.hidden = false;
}

/** Time to the right and the heart rate on top, where a grid says how. */
function upright(grid) {
  const [corner, right, below] = [[0, 0], [50, 0], [0, 50]].map(([x, y]) => toPixel(grid.mesh, grid.start_mm + x, y));
  const [along, down] = [right, below].map((to) => [to[0] - corner[0], to[1] - corner[1]]);
  return Math.abs(along[0]) >= Math.abs(along[1])
    ? new DOMMatrix([Math.sign(along[0]), 0, 0, Math.sign(down[1]), 0, 0])
    : new DOMMatrix([0, Math.sign(down[0]), Math.sign(along[1]), 0, 0, 0]);
}

on("change", async () => {
  const { recording, page } = state, wanted = recording && state.tool === "pages" ? `${page} ${recording.revision}` : null;
  if (wanted === loaded) return;
  loaded = wanted;
  if (!wanted) return;
  const sheet = `${page} ${recording.pages[page].id.sha256}`;
  if (sheet !== fitted) state.pageView = null;
  const pageView = await ask("page", { name: recording.name, page }).catch((error) => ({ fault: error.message }));
  if (loaded !== wanted) return;
  const fresh = !state.pageView;
  update({ pageView });
  if (!fresh) return redraw();
  fitted = sheet;
  orientation = pageView.grids?.length ? upright(pageView.grids[0]) : new DOMMatrix();
  pageScene.fit();
});
