// The table of recordings, a page at a time.

import { badge, complain, counted, el, minutes, plainly } from "../../common/dom.js";
import { address } from "../../common/server.js";
import { reviewAddress } from "../session.js";
import { edit } from "./actions.js";
import { listing, matchingNames, want, wanted } from "./listing.js";

const COLUMNS = { name: "Recording", state: "Status", patient: "Patient", start: "Start", duration: "Length", found: "Signal" };

// The server lets the browser store nothing, so pictures are kept here while their rows are in sight.
let pictures = new Map();
let lastTicked = null;

export function table({ rows, matching, recordings }, lookAgain) {
  const before = pictures, { chosen } = listing;
  pictures = new Map(rows.map((row) => {
    const key = [row.name, row.state, row.corrections, row.pages].join();
    return [row.name, before.get(row.name)?.key === key ? before.get(row.name)
      : { key, node: el("img", { loading: "lazy", alt: "", src: address("thumbnail", { name: row.name, of: key }) }) }];
  }));
  const all = el("input", {
    type: "checkbox", "data-key": "all", "aria-label": `Select all ${matching}`, title: `Select all ${counted(matching, "recording")} of this list`,
    checked: matching > 0 && chosen.size >= matching, indeterminate: chosen.size > 0 && chosen.size < matching,
    onchange: async () => {
      listing.chosen = new Set(all.checked ? await matchingNames().catch(complain) : []);
      listing.draw();
    },
  });
  return [
    el("thead", {}, el("tr", {}, el("th", {}, all), el("th"), Object.entries(COLUMNS).map(heading), el("th", {}, "Why"))),
    el("tbody", {}, rows.length ? rows.map((row) => line(row, rows, lookAgain))
      : el("tr", {}, el("td", { colSpan: 9 }, recordings ? "No recording fits this search and these filters." : "Recordings appear here as they are read."))),
  ];
}

function heading([sort, label]) {
  const isSorted = wanted.sort === sort;
  return el("th", { "aria-sort": isSorted ? (wanted.descending ? "descending" : "ascending") : null },
    el("button.quiet", {
      "data-key": sort, title: sort === "found" ? "Share of the time with a heart rate" : "",
      onclick: () => want({ sort, descending: isSorted && !wanted.descending }).catch(complain),
    }, label));
}

/** With Shift, every row since the last tick follows. */
function tick(name, rows, { target, shiftKey }) {
  const names = rows.map((row) => row.name), ends = [name, shiftKey && names.includes(lastTicked) ? lastTicked : name].map((each) => names.indexOf(each));
  for (const each of names.slice(Math.min(...ends), Math.max(...ends) + 1)) listing.chosen[target.checked ? "add" : "delete"](each);
  lastTicked = name;
  listing.draw();
}

function line(row, rows, lookAgain) {
  const { name } = row, href = reviewAddress({ name });
  const why = (row.reasons || row.warnings).split(" | ").filter(Boolean).map(plainly);
  const facts = [row.pages > 1 && counted(row.pages, "page"), row.corrections > 0 && counted(row.corrections, "correction")].filter(Boolean).join(" · ");
  return el("tr", {},
    el("td", {}, el("input", { type: "checkbox", "data-key": `tick ${name}`, "aria-label": `Select ${name}`, checked: listing.chosen.has(name), onclick: (event) => tick(name, rows, event) })),
    el("td", {}, el("a", { href, tabIndex: -1, "aria-hidden": true }, pictures.get(name).node)),
    el("td", {}, el("a.clipped", { href, title: name, "data-key": `open ${name}` }, name), facts && el("small", {}, facts)),
    el("td", {}, badge(row.state)),
    el("td.clipped", { title: row.patient }, row.patient),
    el("td.clipped", {}, row.start.replace("T", " ").replace(/(\d\d:\d\d):\d\d.*/, "$1")),
    el("td", {}, row.duration_s > 0 && minutes(row.duration_s)),
    el("td", {}, row.duration_s > 0 && `${Math.round(100 * row.fhr_found)}%`),
    el("td", {}, why.length > 0 && el("small.why", { title: why.join("\n") }, row.warnings && "Warning: ", why.join(" · ")),
      row.continues && el("small", {}, `Seems to continue ${row.continues} `,
        el("button.small", { onclick: () => edit([row.continues, name], { kind: "merge" }, lookAgain) }, "Merge the two"))));
}

export function pager({ matching, page, page_rows, rows }) {
  const first = page * page_rows, turn = (label, to, disabled) => el("button", { "data-key": label, disabled, onclick: () => want({ page: to }).then(() => scrollTo(0, 0), complain) }, label);
  return [
    el("span.soft", {}, matching > page_rows ? `${(first + 1).toLocaleString("en")} to ${(first + rows.length).toLocaleString("en")} of ${matching.toLocaleString("en")}` : counted(matching, "recording")),
    matching > page_rows && [turn("← Previous", page - 1, !page), turn("Next →", page + 1, first + page_rows >= matching)],
  ];
}
