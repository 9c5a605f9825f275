// The card at the top: how far the reading is, or else what to do next.

import { question } from "../../common/dialogs.js";
import { complain, counted, el, plainly } from "../../common/dom.js";
import { ask } from "../../common/server.js";
import { state } from "../session.js";
import { setSpeed } from "./actions.js";
import { matchingNames } from "./listing.js";

function timeLeft(seconds) {
  if (seconds === null) return "working out the time left";
  const minutes = Math.round(seconds / 60);
  if (seconds < 60) return "less than a minute left";
  return `about ${minutes < 100 ? counted(minutes, "minute") : counted(Math.round(minutes / 60), "hour")} left`;
}

export function progress(shown, lookAgain) {
  const { phase, done, total, seconds_left, troubles, messages, task, watching, folders } = state.reading;
  const command = (label, path) => el("button", {
    "data-key": "reading", title: folders.join("\n"),
    onclick: ({ target }) => { target.textContent = "One moment…"; ask(`reading/${path}`, {}, {}).then(lookAgain, complain); },
  }, label);
  const card = (headline, more, ...buttons) => [
    el("div.stack", {}, el("p", {}, el("b", {}, headline), more && el("span.soft", {}, ` ${more}`)),
      phase === "reading" && el("progress", { "aria-label": "Reading", ...(done && { max: total, value: done }) }),
      task && el("p.soft", {}, `${task.title}…`), troubles.slice(0, 3).map((text) => el("p.card.failed", {}, plainly(text)))),
    messages.length > 0 && el("button.quiet", { "data-key": "messages", onclick: () => showMessages(messages) }, counted(messages.length, "message")),
    buttons,
  ];
  const due = shown.states.review + shown.states.failed, check = due > 0 && el("a.button.accept", { href: "./", "data-key": "check" }, "Check them");
  if (phase === "reading") {
    return card(total ? `Reading: ${Math.floor(done).toLocaleString("en")} of ${counted(total, "file")}, ${timeLeft(seconds_left)}.` : "Looking through the scans…",
      "You can check finished strips meanwhile, or close the browser.", command("Pause", "pause"), due > 0 && el("a.button.accept", { href: "./" }, `Check ${due}`));
  }
  if (phase === "paused") return card("Reading is paused.", "What is finished is kept.", command("Resume", "resume"));
  const look = command("Look for new scans", "resume"), watched = watching ? "New scans in the folder are picked up automatically." : "";
  const speedless = shown.codes.find(({ code }) => code === "no-speed")?.count;
  const giveSpeed = async () => setSpeed(await matchingNames({ code: "no-speed" }), lookAgain);
  if (due) {
    return card(`${counted(due, "recording")} ${due === 1 ? "needs" : "need"} a look.`, watched, look,
      speedless && el("button", { "data-key": "speed", onclick: () => giveSpeed().catch(complain) }, `Set the missing speed of ${speedless}`), check);
  }
  if (!shown.recordings) return card("Nothing has been read yet.", watched, look);
  return card("Nothing is left to check.", watched, look, el("a.button.accept", { href: "#results" }, "Take the results"));
}

const showMessages = (messages) => question("Messages of the latest reading", el("ul", {}, messages.map((text) => el("li", {}, plainly(text)))));
