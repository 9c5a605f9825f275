// Who and when: the patient, the start, the birth and events, beside the strip's labels and handwriting.

import { question } from "../../common/dialogs.js";
import { $, clock, el, fill, section, sentence, toast } from "../../common/dom.js";
import { ask } from "../../common/server.js";
import { reveal } from "../canvas/timeline.js";
import { on, save, state, unsaved, update } from "../session.js";
import { warnings } from "./findings.js";

const EVENTS = { epidural: "Epidural", oxytocin: "Oxytocin", "second-stage": "Second stage", note: "Note" };
const AROUND_S = 120;

/** What has been typed and not yet saved. It outlasts the panel, which is drawn anew with every change. */
let typed = {};
on("opened", () => { typed = {}; });

unsaved.any = () => Boolean(state.recording) && Object.entries(stored(state.recording)).some(([name, value]) => (typed[name] ?? value) !== value);
unsaved.save = () => saveCase(state.recording);

export function whoPanel(recording) {
  return [warnings(recording), caseForm(recording), eventForm(recording), eventList(recording)];
}

function stored({ case: { patient, birth_time }, start_time, start_time_of_day }) {
  return {
    patient: patient ?? "",
    startDate: start_time?.slice(0, 10) ?? "", startTime: start_time_of_day?.slice(0, 5) ?? "",
    birthDate: birth_time?.slice(0, 10) ?? "", birthTime: birth_time?.slice(11, 16) ?? "",
  };
}

const input = (values, name, label, properties) => el("input", {
  value: values[name] ?? "", "aria-label": label, "data-key": name, oninput: ({ target }) => { typed[name] = target.value; },
  onkeydown: (event) => event.key === "Enter" && event.target.closest("section").querySelector(".accept")?.click(), ...properties,
});

function caseForm(recording) {
  const values = { ...stored(recording), ...typed };
  const moment = (label, name) => el("div.field", {}, el("span", {}, label), el("div.line", {},
    input(values, `${name}Date`, `${label}, date`, { type: "date" }), input(values, `${name}Time`, `${label}, time`, { type: "time" })));
  return section("Who and when",
    el("label.field", {}, el("span", {}, "Patient or case number"), input(values, "patient", null, { maxLength: 80 })),
    moment("Start of the strip", "start"), moment("Birth", "birth"),
    el("button.accept", { onclick: () => saveCase(recording) }, "Save"));
}

function refuse(text) {
  update({ tool: "who" });
  toast(text, { error: true });
  return false;
}

async function saveCase(recording) {
  const was = stored(recording), now = { ...was, ...typed }, differs = (...names) => names.some((name) => now[name] !== was[name]);
  if (differs("startDate", "startTime") && !now.startTime) return refuse("Enter the time of the start too.");
  if (now.birthTime && !now.birthDate) return refuse("Enter the date of the birth too.");
  const [start, birth] = ["start", "birth"].map((name) => now[`${name}Date`] && now[`${name}Time`] && `${now[`${name}Date`]}T${now[`${name}Time`]}`);
  if (start && birth && birth < start) return refuse("The birth lies before the start of the strip; check both dates.");
  const facts = {
    ...(differs("patient") && { patient: now.patient }),
    ...(differs("birthDate", "birthTime") && { birth_time: birth || now.birthDate }),
  };
  const proposals = [
    Object.keys(facts).length > 0 && { kind: "case", ...facts },
    differs("startDate", "startTime") && { kind: "set-time", at_s: 0, time: now.startTime, date: now.startDate || null },
  ].filter(Boolean);
  // If the server refuses, what was typed goes too: kept, it would bar the way to every other recording.
  let saved = true;
  for (const proposal of proposals) saved &&= await save(proposal);
  typed = { text: typed.text };
  update();
  if (saved) toast("Saved.");
  return saved;
}

function eventForm({ duration_s }) {
  const at_s = state.moment?.at_s;
  const add = async (event) => {
    const text = typed.text?.trim() ?? "";
    if (!state.moment) return toast("First click its place on the strip, or enter the minute.");
    if (event === "note" && !text) return toast("Write the note first.");
    if (!await save({ kind: "add-event", event, text, at_s: state.moment.at_s }, { moment: null })) return;
    typed.text = "";
    update();
  };
  const minute = el("input", {
    type: "number", step: "any", min: 0, value: at_s === undefined ? "" : Number((at_s / 60).toFixed(1)),
    oninput: () => { state.moment = minute.value === "" ? null : { at_s: Math.min(Math.max(60 * minute.valueAsNumber, 0), duration_s) }; },
  });
  return section("Mark an event",
    el("label.line", {}, el("span", {}, "Click the strip, or enter the minute"), minute),
    input(typed, "text", "Words for the event", { maxLength: 500, placeholder: "Words to go with it" }),
    el("div.events", {}, Object.entries(EVENTS).map(([event, label]) => el("button", { "data-key": event, onclick: () => add(event) }, label))));
}

const eventList = ({ case: { events } }) => events.length > 0 && section("Events", events.map(({ time_s, kind, text, entry }) =>
  el("div.line", {},
    el("button.link", { onclick: () => reveal(time_s - AROUND_S, time_s + AROUND_S) }, el("b", {}, `${clock(time_s)} `), EVENTS[kind], text && `: ${text}`),
    entry ? el("button.quiet.small", { "aria-label": `Remove ${EVENTS[kind]}`, onclick: () => save({ kind: "discard", entry }) }, "✕") : el("small", {}, "manifest"))));

let shown = null;

/** The tray above the strip. The search is made once for each recording, when the tool is first taken. */
export function showWriting() {
  const tray = $("writing");
  tray.hidden = state.tool !== "who" || !state.recording;
  if (tray.hidden) return;
  if (!state.writing) findWriting();
  if (shown === state.writing) return;
  shown = state.writing;
  fill(tray, shown.text ? el("p.soft", {}, shown.text) : shown.pieces.map(piece));
}

async function findWriting() {
  const waiting = state.writing = { text: "Looking for labels and handwriting…" };
  const writing = await ask("writing", { name: state.name }).then(
    (pieces) => (pieces.length ? { pieces } : { text: "No label or handwriting was found. Scroll to zoom into the strip, or see the whole page under Pages & grid." }),
    (error) => ({ text: sentence(error.message) }));
  if (state.writing === waiting) update({ writing });
}

function piece({ jpeg, time_s, page }) {
  const alt = page === undefined ? `Writing at ${clock(time_s)}` : `Page ${page + 1}, which holds no strip`;
  const picture = () => el("img", { src: `data:image/jpeg;base64,${jpeg}`, alt });
  const show = () => (page === undefined ? reveal(time_s - AROUND_S, time_s + AROUND_S) : question(alt, picture()));
  return el("button", { title: alt, onclick: show }, picture());
}
