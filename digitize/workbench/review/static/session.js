// What is open, and the talk with the server.

import { $, complain, toast } from "./dom.js";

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

export const address = (path, query = {}) => `api/${path}?${new URLSearchParams(query)}`;

export async function ask(path, query, body) {
  const sending = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(address(path, query), sending).catch(() => null);
  if (!response || response.status === 403) {
    throw new Error("ctg review has stopped, so nothing more can be saved; start it again and open its new address");
  }
  if (response.ok) return response.json();
  const { error } = await response.json().catch(() => ({ error: "the program met a fault of its own; please report it" }));
  throw Object.assign(new Error(error), { status: response.status });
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

export async function open(name) {
  const mine = ++sight;
  const fresh = { recording: null, fault: null, lostSources: [], pageView: null, marking: null, moment: null, note: "" };
  update({ ...fresh, name, doubt: null, dipAt: null, trial: null, pen: "fhr_bpm" });
  if (name === null) return;
  sessionStorage.setItem("recording", name);
  try {
    const recording = await ask("recording", { name });
    if (mine !== sight) return;
    const unread = recording.order.find((page) => recording.pages[page].problem);
    const tool = !recording.strips.length ? "pages" : state.tool === "dips" ? "dips" : "look";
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

/** Saves in the order asked. Resolves to whether it was saved and the recording is still the one shown. */
export function save(proposal, changes = {}) {
  const { name, recording: asked } = state, mine = sight, reviewer = $("reviewer").value.trim();
  if (!asked) return Promise.resolve(false);
  if (!reviewer) {
    document.body.classList.remove("wide");
    $("reviewer").focus();
    toast("Enter your name at the bottom left first; it is saved with each change.", { error: true });
    return Promise.resolve(false);
  }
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
