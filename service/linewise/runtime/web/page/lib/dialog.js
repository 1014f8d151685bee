// Dialogs that are made when they open, and short messages.

import { explain } from "./api.js";
import { byId, h, render } from "./dom.js";
import { valuesOf } from "./fields.js";
import { sentence } from "./words.js";

const TOAST_MS = 6000;
let toastTimer;

export function toast(text) {
  const element = Object.assign(byId("toast"), { textContent: text, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => element.toggleAttribute("hidden", true), TOAST_MS);
}

export const refusal = (error) => h("p.banner.bad", { role: "alert" }, sentence(explain(error)));

export function openDialog(title, ...content) {
  const close = h("button.close", { "aria-label": "Close" }, "×");
  const heading = h("form.heading", { method: "dialog" }, h("h2", title), close);
  const dialog = h("dialog.made", { "aria-label": title }, heading, content);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  dialog.querySelector(":scope > :not(.heading) :is(input, select, button, a)")?.focus();
  return dialog;
}

/** `submit` gets the values, one call at a time. If it throws, the reason shows and they stay. */
export function form(fields, label, submit) {
  const [button, outcome] = [h("button.primary", label), h("div.outcome")];
  const element = h("form.fields", fields, h("div.actions", button), outcome);
  element.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (button.ariaDisabled) return;
    button.ariaDisabled = "true"; // A disabled button would lose the focus.
    render(outcome);
    try {
      await submit(valuesOf(element), element);
    } catch (error) {
      render(outcome, refusal(error));
    } finally {
      button.ariaDisabled = null;
    }
  });
  return element;
}

/** A dialog with one form, which closes once that has succeeded. */
export function ask(title, fields, label, submit) {
  const dialog = openDialog(
    title,
    form(fields, label, async (...entered) => {
      await submit(...entered);
      dialog.close();
    }),
  );
  return dialog;
}

export function button(selector, words, act, attributes = {}) {
  const element = h(selector, { type: "button", ...attributes }, words);
  element.addEventListener("click", act);
  return element;
}

/** A click on anything with `data-action` calls that entry, with the element's other data. */
export function onActions(actions) {
  document.addEventListener("click", async ({ target, detail }) => {
    const data = target.closest("[data-action]")?.dataset;
    const isSecondClick = detail > 1 && !("repeats" in (data ?? {}));
    if (!data || !Object.hasOwn(actions, data.action) || isSecondClick) return;
    try {
      await actions[data.action](data);
    } catch (error) {
      toast(sentence(explain(error)));
    }
  });
}
