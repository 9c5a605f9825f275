// Building the page. Text only ever becomes text nodes, so no name can become markup.

export const $ = (id) => document.getElementById(id);

/** `el("button.small", {onclick}, "Text")`; children that are false or null are left out. */
export function el(selector, properties, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  node.append(...present(children));
  for (const [name, value] of Object.entries(properties ?? {})) {
    if (!name.includes("-")) node[name] = value;
    else if (value !== null) node.setAttribute(name, value);
  }
  return node;
}

export const present = (children) => children.flat(Infinity).filter(Boolean);
export const section = (title, ...children) => el("section", {}, el("h3", {}, el("span", {}, title)), children);
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const rounded = (value, decimals = 1) => Number(value.toFixed(decimals));
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const stretch = (start, end) => `${clock(start)}–${clock(end)}`;

export function clock(seconds) {
  const whole = Math.round(Math.abs(seconds));
  return `${seconds < -0.5 ? "−" : ""}${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export const when = (time) => new Date(time).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });
export const minutes = (seconds) => `${Math.max(1, Math.round(seconds / 60))} min`;

/** A stored reason may go on to say what to type in a terminal; here there are buttons for that. */
export const plainly = (text) => text.split("; ").filter((part, k) => !k || !/(^|\s)--[a-z]/.test(part)).join("; ");

export const STATES = { review: "to check", failed: "not read", ok: "ok", accepted: "accepted", rejected: "rejected" };
export const badge = (state) => el(`span.badge.${state}`, {}, STATES[state]);

/** Fills a node anew. The keyboard stays on the control that has the same `data-key`. */
export function fill(node, ...children) {
  const key = node.contains(document.activeElement) && document.activeElement.dataset.key;
  node.replaceChildren(...present(children));
  if (key) [...node.querySelectorAll("[data-key]")].find((each) => each.dataset.key === key)?.focus({ preventScroll: true });
}

let groups = 0;
/** Radio buttons for `[value, label, explanation]` choices. */
export function options(legend, choices, chosen, choose, { across = false } = {}) {
  const name = `options-${groups++}`;
  return el(across ? "fieldset.options.across" : "fieldset.options", {}, el("legend", {}, legend), choices.map(([value, label, more]) =>
    el("label.option", {}, el("input", { type: "radio", name, required: true, checked: value === chosen, onchange: () => choose(value) }),
      el("span", {}, label, more && el("small", {}, more)))));
}

export function numberField(label, value, oninput) {
  return el("input", {
    type: "number", step: "any", value: value ?? "", "aria-label": label,
    oninput: ({ target }) => oninput(target.value === "" ? null : target.valueAsNumber),
  });
}

export function checkbox(label, checked, onchange) {
  const box = el("input", { type: "checkbox", checked, onchange: () => onchange(box.checked) });
  return el("label.line", {}, box, label);
}

/** One of a few `[value, label]` choices. */
export function choice(label, choices, chosen, choose) {
  const buttons = choices.map(([value, text]) =>
    el("button", { "aria-pressed": value === chosen, onclick: () => choose(value) }, text));
  return el("div.segments", { role: "group", "aria-label": label }, buttons);
}

let toastTimer;
export function toast(text, { error = false, action = null } = {}) {
  const box = $("toast");
  const button = action && el("button", { onclick: () => { box.hidden = true; action.run(); } }, action.label);
  box.replaceChildren(...present([el("span", {}, text), button]));
  box.className = error ? "error" : "";
  box.hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => { box.hidden = true; }, error || action ? 10000 : 5000);
}

export const complain = (error) => toast(sentence(plainly(error.message)), { error: true });
