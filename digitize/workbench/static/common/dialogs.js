// Questions, and the wait for a task on the server.

import { el } from "./dom.js";
import { ask } from "./server.js";

// A task that ends sooner needs no progress bar, which would only flicker.
const QUIET_MS = 400;
const POLL_MS = 150;

/** Resolves to whether it was confirmed. Without a `confirm` label it only tells. */
export function question(title, content, confirm = null) {
  const dialog = el("dialog.asking", { "aria-label": title }, el("form", { method: "dialog" }, el("h2", {}, title), content,
    el("footer", {}, confirm && el("button.accept", { value: "yes" }, confirm), el("button", { formNoValidate: true }, confirm ? "Cancel" : "Close"))));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    };
  });
}

/** Starts a task, and resolves to its result. */
export async function perform(path, body) {
  let task = await ask(path, {}, body);
  const bar = el("progress"), count = el("p.soft");
  const dialog = el("dialog", { "aria-label": task.title }, el("h2", {}, `${task.title}…`), bar, count);
  document.body.append(dialog);
  const showing = setTimeout(() => dialog.showModal(), QUIET_MS);
  try {
    while (!task.ended) {
      await new Promise((resolve) => { setTimeout(resolve, POLL_MS); });
      task = await ask("task", { number: task.number });
      if (task.total) Object.assign(bar, { max: task.total, value: task.done });
      count.textContent = task.total ? `${task.done.toLocaleString("en")} of ${task.total.toLocaleString("en")}` : "";
    }
  } finally {
    clearTimeout(showing);
    dialog.close();
    dialog.remove();
  }
  if (task.error) throw new Error(task.error);
  return task.result;
}
