// What all views of an archive share.

import { $, toast } from "../common/dom.js";

/** `archive` is what the server says of the folder, and `reading` how far its scans are read. */
export const state = { archive: null, reading: null };

export const reviewAddress = (query) => `./?${new URLSearchParams(query)}`;

/** The reviewer's name. If there is none yet, it is asked for. */
export function signature() {
  const reviewer = $("reviewer").value.trim();
  if (!reviewer) {
    $("reviewer").focus();
    toast("Enter your name at the top right first; it is saved with each change.", { error: true });
  }
  return reviewer;
}
