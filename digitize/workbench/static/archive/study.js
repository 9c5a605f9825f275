// A study from a table of outcomes.

import { perform } from "../common/dialogs.js";
import { checkbox, complain, counted, el, fill, plainly, sentence, when } from "../common/dom.js";
import { address, ask } from "../common/server.js";

const COMPARISONS = { "<": "is below", "<=": "is at most", ">": "is above", ">=": "is at least", "=": "is" };

const WINDOWS = {
  end: "the end of each recording", birth: "the time before the birth", "first-stage": "the end of the first stage",
  "second-stage": "the end of the second stage", whole: "each whole recording",
};

const links = () => el("div.buttons", {},
  el("a.button.accept", { href: address("report"), target: "_blank" }, "Open the report"),
  el("a.button", { href: address("download", { what: "study" }), download: "" }, "Download it with its tables"));

export function studyBox(made) {
  const plan = el("div.stack"), outcome = el("div.stack", { role: "status" });
  if (made.study) fill(outcome, el("p.soft", {}, `The latest study is of ${when(1000 * made.study)}.`), links());
  const choose = async ({ target: { files: [file] } }) => {
    fill(plan);
    if (file) await ask("outcomes", { name: file.name }, file).then((table) => fill(plan, planForm(table, outcome)), complain);
  };
  return el("section.box", {}, el("h3", {}, "Run a study"),
    el("p.soft", {}, "Compare the recordings with the outcomes of their births. Choose a table (xlsx or CSV) with a row for each recording or patient."),
    el("input", { type: "file", accept: ".xlsx,.csv,.tsv,.txt", "aria-label": "Table of outcomes", onchange: choose }), plan, outcome);
}

const select = (label, choices) => el("select", { "aria-label": label }, choices.map(([value, text]) => el("option", { value }, text)));
const quoted = (text) => { const mark = [..."\"'`"].find((each) => !text.includes(each)) ?? "\""; return mark + text + mark; };

function condition(columns) {
  const column = select("Column", [["", "choose a column…"], ...columns.map(({ name, examples }) => [name, `${name} (${examples.join(", ")})`])]);
  const comparison = select("Comparison", Object.entries(COMPARISONS)), value = el("input", { "aria-label": "Value" });
  column.required = value.required = true;
  const rule = () => {
    const text = value.value.trim();
    return `${quoted(column.value)} ${comparison.value} ${/^-?\d+([.,]\d+)?$/.test(text) ? text.replace(",", ".") : quoted(text)}`;
  };
  return { node: el("div.line.rule", {}, column, comparison, value), rule };
}

function planForm({ rows, columns }, outcome) {
  const conditions = [condition(columns)], list = el("div.stack"), plan = { include_review: false };
  const draw = () => fill(list, conditions.map((each, k) => [k > 0 && el("div.line", {}, el("span.soft", {}, "or"),
    el("button.quiet.small", { type: "button", "aria-label": "Remove this condition", onclick: () => { conditions.splice(k, 1); draw(); } }, "✕")), each.node]));
  const names = select("Names the recording or patient", [["", "find it by itself"], ...columns.map(({ name }) => [name, name])]);
  const span = select("Part to compare", Object.entries(WINDOWS));
  const run = async (event) => {
    event.preventDefault();
    const asked = { ...plan, pathological: conditions.map(({ rule }) => rule()).join(" or "), id_column: names.value || null, window: span.value };
    await perform("study", asked).then((study) => fill(outcome, finding(study)), (error) => fill(outcome, el("p.card.failed", {}, sentence(plainly(error.message)))));
    outcome.scrollIntoView({ block: "nearest" });
  };
  draw();
  return el("form.stack", { onsubmit: run },
    el("b", {}, `Of its ${counted(rows, "row")}, an outcome is bad where`), list,
    el("label.line", {}, el("span", {}, "The column that names the recording or patient"), names),
    el("label.line", {}, el("span", {}, "Compare"), span),
    checkbox("Also recordings that are still to check", false, (checked) => { plan.include_review = checked; }),
    el("div.buttons", {}, el("button.accept", {}, "Run the study"), el("button", { type: "button", onclick: () => { conditions.push(condition(columns)); draw(); } }, "Add a condition")));
}

const finding = ({ flow, message }) => [
  el("div.card.good", {}, flow.filter((line) => line.recordings).map(({ recordings, fate, reason }) => el("p", {}, `${counted(recordings, "recording")}: ${[fate, reason].filter(Boolean).join(", ")}`))),
  message && el("p.card", {}, sentence(plainly(message))), links(),
];
