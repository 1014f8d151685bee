// A change that is previewed, on the chart and in words, until it is confirmed or dropped.

import { post } from "../lib/api.js";
import { mayChange, sender } from "../lib/changes.js";
import { onActions, refusal, toast } from "../lib/dialog.js";
import { byId, empty, h, render } from "../lib/dom.js";
import { live, pollNow } from "../live.js";
import { effects } from "./effects.js";

const send = sender();
let redraw = () => {};

/** `load` gives {events, preview}, and for a file its `notes` and what to `insist` on. */
let current = null;

export const proposedPlan = () => current?.answer?.preview.plan;

export function setUpProposal(onChange) {
  redraw = onChange;
  onActions({ confirm, drop, again: () => open(current.title, current.load, current.opener) });
}

export const previewOf = (events) => async () => ({
  events,
  preview: await post("preview", events),
});

/** Opens at once, and shows a refusal in its own panel. */
export const propose = (title, events) => open(title, previewOf(events), document.activeElement);

/** Opens only once there is a preview, so that a form can show a refusal and keep its entries. */
export async function proposeFrom(form, title, load) {
  const answer = await load();
  if (!form.isConnected) return;
  form.closest("dialog").close();
  show({ title, load, answer, opener: document.activeElement });
}

async function open(title, load, opener) {
  const proposal = { title, load, opener };
  show(proposal);
  try {
    proposal.answer = await load();
  } catch (error) {
    proposal.error = error;
  }
  redraw();
}

function show(proposal) {
  current = proposal;
  redraw();
  byId("proposal").focus();
}

/** Says whether there was one. */
export function drop() {
  const dropped = current;
  current = null;
  redraw();
  dropped?.opener?.focus();
  return dropped !== null;
}

async function confirm() {
  const proposal = current;
  if (proposal.isSending || !byId("proposal").querySelector("form").reportValidity()) return;
  Object.assign(proposal, { isSending: true, error: null });
  redraw();
  try {
    await send(proposal.answer.events);
    toast(`Done: ${proposal.title}.`);
    if (current === proposal) drop();
    pollNow();
  } catch (error) {
    Object.assign(proposal, { isSending: false, error });
    redraw();
  }
}

export function drawProposal() {
  byId("proposal").hidden = !current;
  document.body.classList.toggle("proposing", Boolean(current));
  document.body.classList.toggle("previewing", Boolean(current?.answer));
  if (!current) return render(byId("proposal"));
  const { title, answer, error, isSending } = current;
  const isOutdated = answer && answer.preview.revision < live.plan.revision;
  const action = (name, selector, words) =>
    h(
      selector,
      {
        type: "button",
        "data-action": name,
        "data-key": name,
        "aria-disabled": isSending && "true",
      },
      words,
    );
  const insist = h(
    "label.check",
    h("input", { type: "checkbox", required: true }),
    " ",
    answer?.insist,
  );
  render(
    byId("proposal"),
    h("div.heading", h("h2", title)),
    h(
      "form.actions",
      answer?.insist && insist,
      answer &&
        mayChange(live) &&
        action("confirm", "button.primary", isOutdated ? "Confirm anyway" : "Confirm"),
      action("drop", "button", "Drop"),
      isOutdated && action("again", "button", "Preview again"),
    ),
    error && refusal(error),
    isOutdated && h("p.banner.warn", { role: "status" }, "A newer plan has outdated this preview."),
    h(
      "div.scrolls",
      answer ? [answer.notes?.(), effects(answer.preview)] : !error && empty("Replanning…"),
    ),
  );
}
