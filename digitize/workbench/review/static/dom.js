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

export function badge(row) {
  const state = row.verdict || row.status;
  return el(`span.badge.${state}`, {}, state);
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
  toastTimer = setTimeout(() => { box.hidden = true; }, error ? 10000 : 5000);
}

export const complain = (error) => toast(sentence(error.message), { error: true });
