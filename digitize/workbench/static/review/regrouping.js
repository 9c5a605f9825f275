// Splitting and merging from the review page.

import { perform } from "../common/dialogs.js";
import { complain, toast } from "../common/dom.js";
import { refreshQueue } from "./queue.js";
import { open, settle, signature, state } from "./session.js";

export const split = async (at_s) => await settle() && regroup([state.name], { kind: "split", at_s, revision: state.recording.revision });
export const merge = async (names) => await settle() && regroup(names, { kind: "merge" });

function regroup(names, action) {
  const reviewer = signature();
  if (reviewer) show(perform("edit", { reviewer, names, action }));
}

async function show(task) {
  try {
    const { text, names, edit } = await task;
    await refreshQueue();
    await open(names[0]);
    toast(`${text}.`, { action: edit && { label: "Undo", run: () => show(perform("undo", { time: edit })) } });
  } catch (error) {
    complain(error);
  }
}
