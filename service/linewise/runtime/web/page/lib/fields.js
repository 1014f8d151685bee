// Labelled form controls, and what has been entered in them.

import { h } from "./dom.js";

export const PRIORITIES = ["normal", "high", "low"];

export const ids = (items) => items.map((item) => item.id);
export const inNaturalOrder = (names) =>
  [...names].sort((a, b) => a.localeCompare(b, "en", { numeric: true }));

export const input = (name, text, attributes = {}) =>
  h("label", text, h("input", { name, autocomplete: "off", ...attributes }));
export const moment = (name, text, more) => input(name, text, { type: "datetime-local", ...more });
export const number = (name, text, more) => input(name, text, { type: "number", min: 0, ...more });
export const checkbox = (name, text, attributes) =>
  h("label.check", h("input", { name, type: "checkbox", ...attributes }), " ", text);

/** A choice is a value, or [value, words]. With `blank`, the words for choosing none. */
export function select(name, text, choices, { blank, value } = {}) {
  const all = blank ? [["", blank], ...choices] : choices;
  return h("label", text, h("select", { name, required: !blank }, options(all, value)));
}

export function options(choices, chosen) {
  return choices.map((choice) => {
    const [value, words] = Array.isArray(choice) ? choice : [choice, choice];
    return h("option", { value, selected: value === chosen }, words);
  });
}

/** By name, without the controls that are empty. */
export function valuesOf(parent) {
  const filled = [...parent.querySelectorAll("[name]")].filter(({ value }) => value !== "");
  return Object.fromEntries(filled.map((control) => [control.name, read(control)]));
}

function read({ type, value, checked }) {
  if (type === "checkbox") return checked;
  return type === "number" ? Number(value) : value;
}
