// The recording as a scene, and what a drag does in it with each tool.

import { clamp, stretch } from "../../common/dom.js";
import { on, save, state, update } from "../session.js";
import { dipPointer, drawDips, grabDip } from "./dips.js";
import { COLOURS, box, forgetFailedTiles, line, panning, redraw, tag, view } from "./stage.js";
import { drawAxes, drawBaseline, drawCursor, drawMinimap, drawOverlay, drawScans, readout } from "./strip.js";
import { centreOn, channelAt, confine, fittingScales, mmPerSecond, panelOf, rowsOf, secondAt, stripAt, valueAt, within, xOf, yOf } from "./timeline.js";

const [LEAST_PX_PER_MM, MOST_PX_PER_MM] = [0.5, 40];
// What was drawn stays in sight until its result has come.
const awaited = new Set();
// The view that was last drawn, to come back to from the pages.
let left = null;
const look = () => JSON.stringify([state.name, state.recording.duration_s, mmPerSecond()]);

/** All of it, so that no doubtful stretch is out of sight. Of hours of paper, as much as can still be read. */
function showWhole() {
  centreOn(0, Math.max(fittingScales().whole, LEAST_PX_PER_MM));
}

export const stripScene = {
  enter() {
    if (left?.look === look()) Object.assign(view, left.view).panBy(0, 0);
    else showWhole();
  },
  fit() {
    const { height, whole } = fittingScales();
    centreOn(secondAt(view.width / 2), Math.abs(view.scale - height) < 1e-6 ? whole : height);
  },
  /** The tray of handwriting takes height, and must not push a panel out of sight. */
  resized() {
    if (state.tool === "who") centreOn(secondAt(view.width / 2), Math.min(view.scale, fittingScales().height));
  },
  draw(scan, overlay) {
    left = { look: look(), view: { scale: view.scale, x: view.x, y: view.y } };
    drawScans(scan);
    if (state.overlay) drawOverlay(overlay);
    if (state.overlay && state.tool === "dips") {
      drawBaseline(overlay, state.recording.baseline_bpm);
      drawDips(overlay);
    }
    drawEvents(overlay);
    if (["time", "who"].includes(state.tool) && state.moment) drawMoment(overlay, state.moment);
    for (const gesture of awaited) gesture.draw(overlay);
    if (view.cursor) drawCursor(overlay);
    drawAxes(overlay);
  },
  scales: () => [fittingScales().whole, MOST_PX_PER_MM],
  seek: (share) => centreOn(share * state.recording.duration_s),
  veiled: () => true,
  pointer: (point) => (state.tool === "look" ? "grab" : state.tool === "dips" ? dipPointer(point) : "crosshair"),
  grab: (point) => ({ look: panning, erase: selecting, swap: selecting, redraw: drawing, dips: grabDip, time: timing, who: placing })[state.tool](point),
  confine, readout, drawMinimap,
};

async function submit(gesture, proposal) {
  awaited.add(gesture);
  await save(proposal);
  awaited.delete(gesture);
  redraw();
}

/** Erasing takes the panel in which the drag begins, and the other too if it ends there. */
function selecting(start) {
  const kind = state.tool, from = secondAt(start[0]), first = kind === "swap" ? "fhr_bpm" : channelAt(start);
  let start_s, end_s, channels = [];
  return {
    move(point) {
      const ends = [from, secondAt(point[0])].sort((a, b) => a - b);
      [start_s, end_s] = ends.map((second) => Math.ceil(within(second)));
      channels = kind === "swap" ? [first] : [...new Set([first, channelAt(point)])];
    },
    draw(context) {
      const strip = stripAt(from), colour = kind === "swap" ? COLOURS.fhr2_bpm : COLOURS.corrected;
      for (const channel of channels) {
        const [top, bottom] = rowsOf(strip, panelOf(strip, channel) ?? strip.fhr);
        box(context, xOf(start_s - 0.5), top, xOf(end_s - 0.5), bottom, `${colour}33`);
        tag(context, `${kind} ${stretch(start_s, end_s)}`, xOf((start_s + end_s) / 2), Math.max(top, 24) + 12, "#fff", colour);
      }
    },
    end() {
      if (end_s > start_s) submit(this, { kind, start_s, end_s, ...(kind === "erase" && { channels }) });
    },
  };
}

/** A click chooses a place, and a drag a stretch. */
function timing(start) {
  const from = within(secondAt(start[0]));
  let moment = { at_s: from };
  return {
    move(point) {
      const [at_s, end_s] = [from, within(secondAt(point[0]))].sort((a, b) => a - b);
      moment = { at_s, end_s };
    },
    draw: (context) => drawMoment(context, moment),
    click: () => update({ moment }),
    end: () => update({ moment }),
  };
}

const placing = (start) => panning(start, () => update({ moment: { at_s: within(secondAt(start[0])) } }));

function drawEvents(context) {
  state.recording.case.events.forEach(({ time_s, kind, text }, number) => {
    const x = xOf(time_s), label = kind === "note" ? text.slice(0, 24) : kind.replace("-", " ");
    line(context, [[x, 0], [x, view.height]], COLOURS.dip, 1, [2, 3]);
    tag(context, label, x + context.measureText(label).width / 2 + 4, 34 + 18 * (number % 3), "#fff", COLOURS.dip);
  });
}

function drawMoment(context, { at_s, end_s = at_s }) {
  box(context, xOf(at_s), 0, xOf(end_s), view.height, `${COLOURS.corrected}22`);
  for (const x of [xOf(at_s), xOf(end_s)]) line(context, [[x, 0], [x, view.height]], COLOURS.corrected, 2);
}

/** Going back over a second draws it anew. */
function drawing(start) {
  const channel = channelAt(start), values = new Map(), { duration_s } = state.recording;
  const read = ([x, y]) => {
    const second = secondAt(x), strip = stripAt(second);
    return panelOf(strip, channel) && [clamp(second, 0, duration_s - 1), clamp(valueAt(strip, channel, y), -50, 300)];
  };
  const seconds = () => [...values.keys()].sort((a, b) => a - b);
  let last = read(start);
  return {
    move(point) {
      const now = read(point);
      if (!now) return;
      const [[from, before], [to, after]] = [last, now];
      for (let second = Math.round(Math.min(from, to)); second <= Math.round(Math.max(from, to)); second++) {
        values.set(second, before + (after - before) * (to === from ? 1 : clamp((second - from) / (to - from), 0, 1)));
      }
      last = now;
    },
    draw(context) {
      const points = seconds().map((at) => panelOf(stripAt(at), channel) && [xOf(at), yOf(stripAt(at), channel, values.get(at))]);
      context.lineCap = "round";
      line(context, points, `${COLOURS.corrected}22`, 5 * view.scale);
      line(context, points, COLOURS.corrected, 1.5);
      context.lineCap = "butt";
    },
    end(event) {
      const drawn = seconds();
      if (drawn.length < 2) return;
      submit(this, { kind: "stroke", channel, start_s: drawn[0], values: drawn.map((at) => values.get(at)), snap: !event.shiftKey });
    },
  };
}

// The same second stays in the middle when the scene's speed changes.
let speed = null;
on("change", () => {
  const before = speed;
  speed = state.recording?.strips.length && state.tool !== "pages" ? mmPerSecond() : null;
  if (before && speed && before !== speed) centreOn(secondAt(view.width / 2) * speed / before);
});
on("opened", () => {
  left = null;
  awaited.clear();
  forgetFailedTiles();
});
