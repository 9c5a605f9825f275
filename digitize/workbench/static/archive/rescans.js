// The list to take to the shelves.

import { counted, el, fill, plainly, when } from "../common/dom.js";
import { ask } from "../common/server.js";
import { reviewAddress, state } from "./session.js";

const NAMED_FILES = 4;

export const rescans = {
  async enter(node) {
    const list = await ask("rescans");
    fill(node, el("div.line", {}, el("h2", {}, `To scan again: ${counted(list.length, "recording")}`), list.length > 0 && el("button.accept", { onclick: () => print() }, "Print this list")),
      el("p.lead", {}, list.length ? "Put each new scan where the old one was, under the same file name, and it renews that recording."
        : "No recording has a fault that a new scan would mend."),
      list.length > 0 && el("section.box", {},
        el("table.rescans", {}, el("thead", {}, el("tr", {}, ["", "Recording and files", "Cause", "Advice"].map((text) => el("th", {}, text)))), el("tbody", {}, list.map(line))),
        el("p.soft", {}, `${state.archive.name}, ${when(Date.now())}`)));
  },
};

function line({ name, patient, folder, files, causes, advice }) {
  const more = files.length - NAMED_FILES;
  return el("tr", {}, el("td"),
    el("td", {}, el("a", { href: reviewAddress({ name }) }, el("b", {}, name)), patient && ` (${patient})`,
      el("small", {}, files.slice(0, NAMED_FILES).join(", "), more > 0 && ` and ${more} more`), el("small", {}, `in ${folder}`)),
    el("td", {}, causes.map((text) => el("p", {}, plainly(text)))), el("td", {}, advice.map((text) => el("p", {}, text))));
}
