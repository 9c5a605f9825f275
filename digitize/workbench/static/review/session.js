// What is open, and the talk with the server.

import { $, complain, toast } from "../common/dom.js";
import { ask } from "../common/server.js";

export const state = {
  name: null,
  recording: null,
  /** Why the recording cannot be opened, and which of its scans have changed or gone. */
  fault: null,
  lostSources: [],
  tool: "look",
  overlay: true,
  boost: true,
  /** The heart rate that Erase and Redraw work on. */
  pen: "fhr_bpm",
  doubt: null,
  /** A second within the chosen dip, and the dips as they would be after the drag in hand. */
  dipAt: null,
  trial: null,
  page: 0,
  pageView: null,
  /** The points being clicked; see marking.js. */
  marking: null,
  /** The place or the stretch whose time or speed is being set; see panels/time.js. */
  moment: null,
  /** The labels and handwriting of the open recording, once they are found; see panels/who.js. */
  writing: null,
  note: "",
  saving: 0,
};

const events = new EventTarget();
export const on = (name, listener) => events.addEventListener(name, () => listener());
export const emit = (name) => events.dispatchEvent(new Event(name));

export function update(changes = {}) {
  Object.assign(state, changes);
  emit("change");
}

/** Wraps a request that follows the mouse: one at a time, and the last one asked for is always made. */
export function latestOnly(request) {
  let running = false, waiting = null;
  return async (...given) => {
    waiting = given;
    if (running) return;
    running = true;
    try {
      while (waiting) {
        const now = waiting;
        waiting = null;
        await request(...now);
      }
    } finally {
      running = false;
    }
  };
}

// Counts what has been put on the screen other than by this tab's own saves.
let sight = 0;

/** What has been typed into a form and not yet saved: `any()` tells, and `save()` resolves to whether it is saved now. */
export const unsaved = { any: () => false, save: null };
export const settle = async () => !unsaved.any() || unsaved.save();

export async function open(name) {
  if (unsaved.any() && !await unsaved.save()) return;
  const mine = ++sight;
  const fresh = { recording: null, fault: null, lostSources: [], pageView: null, marking: null, moment: null, writing: null, note: "" };
  update({ ...fresh, name, doubt: null, dipAt: null, trial: null, pen: "fhr_bpm" });
  if (name === null) return;
  try {
    const recording = await ask("recording", { name });
    if (mine !== sight) return;
    const unread = recording.order.find((page) => recording.pages[page].problem);
    // A tool stays in hand from one recording to the next, unless its panel would hide reasons for doubt.
    const stays = ["dips", "who"].includes(state.tool) && recording.row.status === "ok";
    const tool = !recording.strips.length ? "pages" : stays ? state.tool : "look";
    show(recording, { tool, page: unread ?? recording.order[0] });
    emit("opened");
    const lostSources = await ask("sources", { name });
    if (mine === sight && lostSources.length) update({ lostSources });
  } catch (error) {
    if (mine === sight) update({ fault: error.message });
  }
}

function show(recording, changes = {}) {
  const tool = recording.strips.length ? state.tool : "pages";
  const page = Math.min(state.page, recording.pages.length - 1);
  Object.assign(state, { recording, tool, page, trial: null }, changes);
  emit("recording");
  update();
}

/** Shows what another tab or a new run has made of the open recording. */
export async function refresh() {
  const { name, recording: before } = state;
  const recording = before && await ask("recording", { name }).catch(() => null);
  if (!recording || state.recording !== before || recording.revision === before.revision) return false;
  sight++;
  show(recording, { marking: null, doubt: null });
  return true;
}

let saves = Promise.resolve();

/** The reviewer's name. If there is none yet, it is asked for. */
export function signature() {
  const reviewer = $("reviewer").value.trim();
  if (!reviewer) {
    document.body.classList.remove("wide");
    $("reviewer").focus();
    toast("Enter your name at the bottom left first; it is saved with each change.", { error: true });
  }
  return reviewer;
}

/** Saves in the order asked. Resolves to whether it was saved and the recording is still the one shown. */
export function save(proposal, changes = {}) {
  const { name, recording: asked } = state, mine = sight, reviewer = asked && signature();
  if (!reviewer) return Promise.resolve(false);
  update({ saving: state.saving + 1 });
  saves = saves.then(async () => {
    try {
      const { revision } = mine === sight ? state.recording : asked;
      const recording = await ask("recording", { name }, { revision, reviewer, proposal });
      if (mine === sight) show(recording, changes);
      else emit("elsewhere");
      return mine === sight;
    } catch (error) {
      if (mine === sight) await refresh();
      else error.message = `${name}: ${error.message}`;
      complain(error);
      return false;
    } finally {
      update({ saving: state.saving - 1, trial: null });
    }
  });
  return saves;
}
