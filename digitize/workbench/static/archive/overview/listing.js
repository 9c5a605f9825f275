// What the overview shows and what is chosen in it. The filters outlast a visit to the review page.

import { ask } from "../../common/server.js";

const KEY = `overview ${location.pathname}`;

export const wanted = { search: "", state: null, code: null, sort: "state", descending: false, page: 0, ...JSON.parse(sessionStorage.getItem(KEY)) };
export const listing = { shown: null, chosen: new Set(), draw: () => {} };

const query = (filters) => Object.fromEntries(Object.entries(filters).filter(([, value]) => value !== null));
export const matchingNames = (filters = wanted) => ask("names", query(filters));

let asked = 0;
export async function reload() {
  const mine = ++asked, shown = await ask("overview", query(wanted));
  if (mine !== asked) return;
  const differs = JSON.stringify(shown) !== JSON.stringify(listing.shown);
  listing.shown = shown;
  if (differs) listing.draw();
}

/** Another filter ends the selection, so that nothing out of sight is edited unawares. */
export async function want(changes) {
  if (["search", "state", "code"].some((name) => name in changes)) listing.chosen.clear();
  Object.assign(wanted, { page: 0 }, changes);
  sessionStorage.setItem(KEY, JSON.stringify(wanted));
  await reload();
  listing.draw();
}
