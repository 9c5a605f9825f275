// Walking through folders, to choose the scans and, if need be, another place for their results.

import { $, complain, counted, el, fill, sentence } from "../common/dom.js";
import { ask } from "../common/server.js";

let roots = [];
/** While a place for the results is chosen: the folder of scans that they are for. */
let scans = null;
let resultsKey = null;

export const enter = (chosen) => ask("open", {}, chosen).then(({ address }) => location.assign(address), complain);

export function startPicker(given) {
  roots = given;
  return go(roots[0]);
}

async function go({ key }, { focus = false } = {}) {
  const folder = await ask("folder", { key });
  const query = scans ? { key: scans.key, results_key: key } : { key, ...(resultsKey && { results_key: resultsKey }) };
  const results = await ask("results-place", query).catch((error) => ({ fault: error.message }));
  fill($("picker"),
    el("h3", {}, scans ? `Where shall the results of “${scans.name}” go?` : "Choose the folder of your scans"),
    crumbs(folder), list(folder), scans ? placeForResults(folder, results) : chosen(folder, results),
    el("p.soft", {}, `Only folders below ${roots.map((root) => root.path).join(", ")} are shown.`));
  if (focus) ($("folders").querySelector("button") ?? $("picker").querySelector(".accept"))?.focus();
}

const visit = (folder) => go(folder, { focus: true }).catch(complain);

function crumbs(folder) {
  const path = [...folder.above, folder], others = roots.filter((root) => root.key !== path[0].key);
  return el("nav.buttons", { id: "crumbs", "aria-label": "Folders above" },
    el("button", { disabled: !folder.above.length, onclick: () => visit(folder.above.at(-1)) }, "↑ Up"),
    path.map((each, k) => [k > 0 && "›", el("button.quiet", { onclick: () => visit(each) }, each.name)]),
    others.length > 0 && [el("span.gap"), el("span.soft", {}, "Other places: "), others.map((root) => el("button", { title: root.path, onclick: () => visit(root) }, root.name))]);
}

function list({ folders, folder_count, pictures }) {
  const more = folder_count - folders.length;
  return el("div", { id: "folders", onkeydown: step },
    folders.map((each) => el(each.archive ? "button.folder.archive" : "button.folder", { onclick: () => (each.archive && !scans ? enter({ key: each.key }) : visit(each)) },
      el("span.clipped", {}, each.name), each.archive && el("span.badge", {}, "archive"))),
    more > 0 && el("p", {}, `and ${counted(more, "more folder")}`),
    (pictures > 0 || !folders.length) && el("p", {}, pictures ? `${counted(pictures, "scan")} in this folder` : "No scans or folders in here."));
}

function step(event) {
  const next = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" }[event.key];
  if (!next) return;
  event.preventDefault();
  event.target[next]?.focus();
}

function chosen(folder, results) {
  const { key, name, archive, pictures, folder_count, above } = folder;
  if (archive) return el("div.buttons", {}, el("button.accept.large", { onclick: () => enter({ key }) }, "Open this archive"));
  // A home folder or a whole drive is seldom meant, and holds every photograph of its owner.
  const isPlausible = pictures > 0 || (folder_count > 0 && above.length > 0);
  const change = () => { scans = folder; visit(above.at(-1) ?? folder); };
  return [
    el("div.buttons", {},
      el(isPlausible ? "button.accept.large" : "button.large", { disabled: !pictures && !folder_count, onclick: () => enter({ key, results_key: resultsKey }) }, "Read the scans in this folder"),
      el("span.soft", {}, folder_count ? `“${name}” with all the folders in it` : `“${name}”`)),
    el("p.soft", {}, results.fault ? sentence(results.fault) : [results.archive ? "Results are added to " : "Results go to ", el("b", {}, results.path)],
      " ", el("button.small", { onclick: change }, "Change")),
  ];
}

function placeForResults(folder, results) {
  const back = (key) => () => {
    const before = scans;
    [scans, resultsKey] = [null, key];
    visit(before);
  };
  return [
    el("div.buttons", {},
      el("button.accept.large", { onclick: back(folder.key) }, folder.archive ? "Add them to this archive" : "Put them here"),
      el("button.large", { onclick: back(resultsKey) }, "Cancel")),
    el("p.soft", {}, results.fault ? sentence(results.fault) : ["They will be in ", el("b", {}, results.path)]),
  ];
}
