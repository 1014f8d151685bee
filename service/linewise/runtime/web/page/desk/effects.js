// What a previewed change does: to the totals, to the orders' terms, and to their prospects.

import { badge, h, table } from "../lib/dom.js";
import { briefly } from "../lib/time.js";
import { count, duration, joined, sentence, signed, tenths, whole } from "../lib/words.js";
import { live } from "../live.js";

const MOST_EDITS = 200;
const EDITS = {
  created: ["good", "New"],
  reopened: ["warn", "Reopened"],
  updated: ["quiet", "Changed"],
  cancelled: ["bad", "Cancelled"],
  "closed short": ["warn", "Closed short"],
  finished: ["quiet", "Finished"],
};

/** Beside a time on another day, a bare one would seem to be on that day too. */
const time = (instant) => briefly(instant, live.status.now, "today ");

export function effects(preview) {
  const { edits, orders, order_count: total, warnings } = preview;
  return [
    warnings.map((text) => h("p.banner.warn", sentence(text))),
    totals(preview),
    edits.length > 0 && [
      h("h3", `Orders: ${editCounts(edits)}`),
      h("ul.items.edits", edits.slice(0, MOST_EDITS).map(editItem)),
    ],
    h("h3", total ? `${count(total, "order")} affected` : "No order’s line or finish changes"),
    h("ul.items.shifts", orders.map(shiftItem)),
  ];
}

function totals({ before, after }) {
  const hours = (seconds) => `${tenths(seconds / 3600)} h`;
  const row = (name, field, format = whole) => {
    const change = after[field] - before[field];
    const tone =
      format(Math.abs(change)) === format(0) ? "quiet" : `strong ${change > 0 ? "bad" : "good"}`;
    return h(
      "tr",
      h("th", { scope: "row" }, name),
      [before, after].map((side) => h("td.number", format(side[field]))),
      h("td.number", { class: tone }, signed(change, format)),
    );
  };
  return table(
    ["", ">Now", ">Then", ">Change"],
    [
      row("Late orders", "late_orders"),
      row("Unplanned", "unplanned_units"),
      row("Cost", "cost"),
      row("Changeovers", "changeover_seconds", hours),
    ],
  );
}

function editCounts(edits) {
  const counted = Object.entries(EDITS).map(([kind, [, words]]) => {
    const number = edits.filter((edit) => edit.kind === kind).length;
    return number > 0 && `${whole(number)} ${words.toLowerCase()}`;
  });
  return counted.filter(Boolean).join(", ");
}

function editItem({ order, kind, before, after }) {
  const terms = { ...before, ...after };
  const change = (name) => `${name} ${term(name, before[name])} → ${term(name, after[name])}`;
  const words =
    kind === "updated"
      ? joined(...Object.keys(after).map(change))
      : joined(
          `${whole(terms.quantity)} × ${terms.board}`,
          terms.due && `due ${time(terms.due)}`,
          terms.held && "on hold",
        );
  return h(
    "li",
    h("div.title", h("b", order), badge(...EDITS[kind])),
    h("p.note", sentence(words)),
  );
}

function term(name, value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (name === "due" || name === "release") return value ? time(value) : "none";
  return name === "quantity" ? whole(value) : value;
}

export function shiftItem({ order, before, after }) {
  const place = (each) => each && (each.finish ? time(each.finish) : "unplanned");
  const lines = (each) => each?.lines.join(" + ");
  const change = (was, is) => (was && is && was !== is ? `${was} → ${is}` : is || was);
  return h(
    "li",
    h("div.title", h("b", order), verdict(before, after)),
    h(
      "p.note",
      joined(change(lines(before), lines(after)), after && change(place(before), place(after))),
    ),
  );
}

function verdict(before, after) {
  if (!after) return badge("quiet", "Leaves the plan");
  if (after.unplanned_units) return badge("bad", `✕ ${whole(after.unplanned_units)} unplanned`);
  if (after.late) {
    const by = duration(new Date(after.finish) - new Date(after.due));
    return before && !before.late
      ? badge("bad", `! Now ${by} late`)
      : badge("warn", `! ${by} late`);
  }
  return (before?.late || before?.unplanned_units > 0) && badge("good", "✓ Now on time");
}

/** For an answer in a dialog. `markOutdated` shows it once a newer plan has come. */
export const outdatedNote = (revision) =>
  h(
    "p.banner.warn",
    { "data-revision": revision, hidden: true },
    "A newer plan has outdated this answer.",
  );

export function markOutdated({ plan }) {
  for (const note of document.querySelectorAll("[data-revision]")) {
    note.hidden = Number(note.dataset.revision) >= plan.revision;
  }
}
