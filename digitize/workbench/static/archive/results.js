// Results to take away. The browser saves them where it saves any download.

import { perform } from "../common/dialogs.js";
import { checkbox, complain, counted, el, fill, options, when } from "../common/dom.js";
import { address, ask } from "../common/server.js";
import { state } from "./session.js";
import { studyBox } from "./study.js";

const FORMATS = [
  ["csv", "All series in one table", "CSV, for any statistics program"], ["parquet", "Parquet", "One table, for R or Python"],
  ["edf", "EDF+", "A file each, for signal viewers"], ["wfdb", "WFDB", "A file each, as on PhysioNet"],
];

export const results = {
  async enter(node) {
    const [made, { states }] = await Promise.all([ask("results"), ask("overview")]);
    fill(node, el("h2", {}, "Take the results"),
      el("p.lead", {}, `Downloads go to your browser’s usual folder. The archive itself lies in ${state.archive.path}.`),
      state.reading.phase !== "idle" && el("p.card", {}, "Not all scans have been read yet. What you take now holds only the finished ones."),
      el("div.columns", {}, exportBox(made, states), el("div.stack", {}, summaryBox(), studyBox(made))));
  },
};

const summaryBox = () => el("section.box", {}, el("h3", {}, "The list of recordings"),
  el("p.soft", {}, "A row for each recording, with its status, length, patient, reasons and warnings."),
  el("a.button", { href: address("summary.xlsx"), download: "" }, "Download for Excel"));

function exportBox(made, states) {
  const asked = { format: "csv", only_ok: true, pseudonymize: false }, outcome = el("div.stack", { role: "status" });
  const link = (what, text) => el("a", { href: address("download", { what }), download: "" }, text);
  if (made.export) fill(outcome, el("p.soft", {}, link("export", "The latest export"), ` is of ${when(1000 * made.export)}.`));
  const run = async () => {
    const { pseudonymize } = asked, { written, left_out, unreadable } = await perform("export", asked), download = link("export", "Download it again");
    fill(outcome,
      el("div.card.good", {}, el("p", {}, el("b", {}, `${counted(written, "recording")} exported`), left_out > 0 && `, ${left_out} left out`, ". ", download),
        pseudonymize && el("p", {}, link("codes", "The list of names and codes"), " is for you alone; do not hand it on.")),
      unreadable.length > 0 && el("p.card.failed", {}, `These could not be opened, so read them again: ${unreadable.join(", ")}`));
    download.click();
  };
  const formats = options("Format", FORMATS, asked.format, (format) => { asked.format = format; });
  formats.classList.add("formats");
  return el("section.box", {}, el("h3", {}, "Export the series"),
    el("p.soft", {}, "Heart rate and contractions for every second, with the dips, in one zip file."), formats,
    states.review > 0 && checkbox(`Also the ${states.review.toLocaleString("en")} that are still to check`, false, (checked) => { asked.only_ok = !checked; }),
    checkbox("Pseudonymize: codes for names, and no dates, patients, events or file names", false, (checked) => { asked.pseudonymize = checked; }),
    el("button.accept.large", { onclick: () => run().catch(complain) }, "Export"), outcome);
}
