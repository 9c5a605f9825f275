// Quality control: a random sample of what passed without a doubt, and how much of it was wrong.

import { question } from "../common/dialogs.js";
import { complain, counted, el, fill, numberField, when } from "../common/dom.js";
import { ask } from "../common/server.js";
import { reviewAddress, state } from "./session.js";

// With no error among so many, the interval ends below 5%.
const USUAL_SIZE = 72;
const percent = (share) => `${(100 * share).toLocaleString("en", { maximumFractionDigits: share < 0.1 ? 1 : 0 })}%`;

export const quality = { enter: async (node) => draw(node, await ask("quality")) };

function draw(node, report) {
  fill(node, el("h2", {}, "Can you trust what was passed as ok?"),
    el("p.lead", {}, "Recordings without a doubt are never shown to anyone. Check a random sample of them, and you know how often the program is wrong on your paper."),
    el("div.columns", {}, el("div.stack", {}, report.sample && finding(report), drawing(node, report)), report.sample && members(report)));
}

function drawing(node, { population, sample }) {
  if (!population) return el("p.box", {}, "No recording has passed without a doubt yet, so there is nothing to draw from.");
  const asked = { size: sample?.names.length ?? Math.min(USUAL_SIZE, population), seed: sample?.seed ?? 1 };
  const field = (label, name) => el("label.line", {}, el("span", {}, label), numberField(label, asked[name], (value) => { asked[name] = value; }));
  const submit = async (event) => {
    event.preventDefault();
    const warning = el("p", {}, "Drawing again until the figure pleases makes it worthless. To check more, keep the seed and raise the number.");
    if (sample && asked.seed !== sample.seed && !await question("Draw another sample?", warning, "Draw")) return;
    await ask("quality", {}, asked).then((report) => draw(node, report), complain);
  };
  return el("form.box", { onsubmit: submit }, el("h3", {}, sample ? "Draw again" : "Draw a sample"),
    field(`How many of the ${population.toLocaleString("en")}`, "size"), field("Seed: the same number draws the same sample", "seed"),
    el("p.soft", {}, `If none of ${USUAL_SIZE} is wrong, the error rate is below 5%. To show that it is below 1% takes 368.`),
    el(sample ? "button" : "button.accept", {}, "Draw the sample"));
}

function finding({ sample, population, wrong, checked, interval, findings }) {
  const open = findings.filter(({ finding: each, gone }) => each === "unchecked" && !gone).length;
  return el("section.box", { "aria-label": "Error rate" },
    interval ? [
      el("p.figure", {}, `${wrong} of ${checked} wrong`),
      el("p", {}, "The error rate is ", el("b", {}, percent(wrong / checked)), ". With 95% confidence it lies between ", el("b", {}, `${percent(interval[0])} and ${percent(interval[1])}`), "."),
      scale(wrong / checked, interval),
    ] : el("p.figure", {}, `${counted(findings.length, "recording")} drawn`),
    open > 0 && el("p.card", {}, `${open} still to check.${checked ? " Until then the figure is provisional." : ""}`),
    population !== sample.population && el("p.card", {}, `There are ${population} such recordings now, and the sample stands for the ${sample.population} of its day.`),
    el("div.buttons", {}, open > 0 && el("a.button.accept.large", { href: reviewAddress({ sample: "" }) }, "Check the sample"), checked > 0 && el("button", { onclick: () => print() }, "Print")),
    el("p.soft", {}, `Drawn from ${sample.population.toLocaleString("en")} in ${state.archive.name} on ${when(sample.time)}, with seed ${sample.seed}. `,
      "Wrong means rejected, or mended before it was accepted. The interval is Clopper and Pearson’s."));
}

function scale(rate, [low, high]) {
  const end = [0.05, 0.1, 0.25, 0.5, 1].find((each) => each >= high), [range, mark] = [el("i"), el("b")];
  Object.assign(range.style, { left: `${100 * low / end}%`, width: `${100 * (high - low) / end}%` });
  mark.style.left = `${100 * rate / end}%`;
  return [el("div.scale", { "aria-hidden": true }, range, mark), el("div.ends.soft", { "aria-hidden": true }, el("span", {}, "0%"), el("span", {}, percent(end)))];
}

function members({ findings }) {
  const groups = [["wrong", "Wrong", "badge.failed"], ["unchecked", "Not checked", "badge.review"], ["right", "Right", "badge"]];
  return el("section.box", { "aria-label": "The sample" }, groups.map(([kind, title, look]) => {
    const its = findings.filter(({ finding: each }) => each === kind);
    return its.length > 0 && [el("h3", {}, `${title}: ${its.length}`), el("div.buttons.drawn", {}, its.map(({ name, gone }) =>
      (gone ? el("span.badge.rejected", {}, `${name} (no longer there)`) : el(`a.${look}`, { href: reviewAddress({ sample: "", name }) }, name))))];
  }));
}
