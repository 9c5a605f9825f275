// The start page: recent archives, the samples, the launcher and the end.

import { perform, question } from "../common/dialogs.js";
import { $, complain, el, fill } from "../common/dom.js";
import { ask } from "../common/server.js";
import { enter, startPicker } from "./picker.js";

function showRecent({ recent }) {
  fill($("recent"), el("h3", {}, "Go on with an archive"),
    recent.length ? recent.map(({ key, name, path }) => el("div.line", {},
      el("button.link", { title: path, onclick: () => enter({ key }) }, el("b.clipped", {}, name), el("small.clipped", {}, path)),
      el("button.quiet.small", {
        title: "Take it off this list; nothing is deleted", "aria-label": `Take ${name} off this list`,
        onclick: () => ask("forget", {}, { key }).then(showRecent, complain),
      }, "✕")))
      : el("p.soft", {}, "The archives that you have worked on will be listed here."));
}

$("samples").onclick = () => perform("samples", {}).then(({ address }) => location.assign(address), complain);
$("launcher").onclick = () => ask("launcher", {}, {}).then(({ path }) => question("The launcher is ready", [
  el("p", {}, "From now on, start the workbench by a double click on:"), el("p", {}, el("b", {}, path)),
  el("p.soft", {}, "A small window opens with it; leave that open while you work. Some Linux desktops ask you first to right-click the launcher and allow it."),
]), complain);
$("quit").onclick = async () => {
  if (!await question("Quit the workbench?", el("p", {}, "Everything is saved. Reading that is unfinished goes on when you open its archive again."), "Quit")) return;
  await ask("quit", {}, {}).catch(() => null);
  fill(document.querySelector("main"), el("div.stack", {}, el("h2", {}, "The workbench has ended"), el("p.lead", {}, "You can close this page.")));
  $("launcher").hidden = $("quit").hidden = true;
};

ask("start").then((start) => {
  showRecent(start);
  return startPicker(start.roots);
}).catch(complain);
