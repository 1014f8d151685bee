// What would get a late order out on time.

import { post } from "../lib/api.js";
import { mayChange } from "../lib/changes.js";
import { button, openDialog, refusal } from "../lib/dialog.js";
import { badge, empty, h } from "../lib/dom.js";
import { forInput, when } from "../lib/time.js";
import { count, joined, signed } from "../lib/words.js";
import { live } from "../live.js";
import { outdatedNote, shiftItem } from "./effects.js";
import { propose } from "./proposal.js";

export async function findRemedies({ id }) {
  const place = h("div.answer", { "aria-live": "polite" }, empty("Trying the usual remedies…"));
  const dialog = openDialog(`Remedies for ${id}`, place);
  dialog.classList.add("wide");
  const choose = ({ action, events }) => {
    dialog.close();
    propose(`${id}: ${action}`, events);
  };
  const shown = await post("remedies", { order: id }).then(
    (found) => answer(found, choose),
    refusal,
  );
  place.replaceChildren(shown);
}

function answer({ remedies, revision }, choose) {
  const [working, failing] = [true, false].map((works) =>
    remedies.filter((each) => each.works === works),
  );
  const attempt = ({ action, finish }) =>
    h(
      "p.note",
      joined(action, finish ? `it would finish ${when(finish)}` : "still not wholly planned"),
    );
  return h(
    "div",
    outdatedNote(revision),
    working.length
      ? working.map((each) => card(each, choose))
      : h("p.banner.warn", "None of the usual remedies gets it out on time."),
    failing.length > 0 && [h("h3", "Tried, and not enough"), failing.map(attempt)],
  );
}

function card(remedy, choose) {
  const { kind, action, finish, cost, hurt, events, extra_shifts: shifts } = remedy;
  const harm = hurt.length
    ? badge("warn", `Hurts ${count(hurt.length, "order")}`)
    : badge("good", "Hurts no order");
  const premium = { shift: ", before overtime pay", material: ", before freight" }[kind] ?? "";
  return h(
    "article.remedy",
    h("div.title", h("h3", action), harm),
    h("p", joined(`Finishes ${when(finish)}`, `cost ${signed(cost)}${premium}`)),
    hurt.length > 0 && h("ul.items", hurt.map(shiftItem)),
    plantFileLines(shifts),
    events.length > 0 &&
      mayChange(live) &&
      button("button", kind === "material" ? "The supplier agrees: preview" : "Preview", () =>
        choose(remedy),
      ),
  );
}

/** Lines with the same hours are named together. */
function plantFileLines(shiftsByLine) {
  const item = ({ start, end }) => `  - {start: "${forInput(start)}", end: "${forInput(end)}"}`;
  const lines = new Map();
  for (const [line, shifts] of Object.entries(shiftsByLine)) {
    const text = ["extra_shifts:", ...shifts.map(item)].join("\n");
    lines.set(text, [...(lines.get(text) ?? []), line]);
  }
  return [...lines].map(([text, names]) => [
    h("p.note", `To work it, add this to ${names.join(", ")} in the plant file:`),
    h("pre", text),
  ]);
}
