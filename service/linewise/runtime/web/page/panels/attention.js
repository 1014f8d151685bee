// What a planner should look at: failed checks, unplanned and late orders, and warnings.

import { badge, byId, empty, h, render } from "../lib/dom.js";
import { briefly } from "../lib/time.js";
import { joined, sentence, whole } from "../lib/words.js";
import { ordersOf, troubleBadges } from "../plan.js";
import { shortageInWords } from "./reels.js";

export function drawAttention({ plan, plant, validation, status }, choice) {
  const troubled = [...ordersOf(plan).values()].filter((each) => troubleBadges(each).length);
  troubled.sort(
    (a, b) =>
      a.held - b.held || b.unplannedUnits - a.unplannedUnits || b.late - a.late || a.due - b.due,
  );
  const items = [
    ...(validation?.faults ?? []).map((fault) =>
      h("li", h("p", badge("bad", "✕ Failed validation"), " ", sentence(fault))),
    ),
    ...(validation?.runs.filter((run) => !run.ok) ?? []).map(failedRun),
    ...status.unknown.map(({ line, machine, reason }) =>
      h("li", h("p", badge("quiet", "? Unknown"), ` ${machine ?? line}: ${reason}`)),
    ),
    ...troubled.map((order) => troubledOrder(order, status.now, choice)),
    ...[...plan.warnings, ...plant.warnings].map((text) =>
      h("li", h("p", badge("warn", "! Warning"), " ", sentence(text))),
    ),
  ];
  render(byId("attention-title"), "Needs attention", items.length > 0 && ` (${items.length})`);
  render(
    byId("attention"),
    items.length ? h("ul.items", items) : empty("✓ No order is late or unplanned."),
  );
}

function troubledOrder(order, now, choice) {
  const due = order.due && `due ${briefly(order.due, now)}`;
  return h(
    "li",
    { "data-key": order.id, "data-order": order.id, class: order.id === choice.order && "chosen" },
    h("div.title", h("button.link", order.id), troubleBadges(order)),
    h("p.note", joined(`${whole(order.remaining)} × ${order.board}`, due)),
    order.reasons.map((reason) => h("p", sentence(reason))),
    order.reasons.length === 0 && h("p", shortageInWords(order.shortages[0])),
  );
}

function failedRun(check) {
  return h(
    "li",
    { "data-order": check.order },
    h("div.title", h("button.link", check.order), badge("bad", "✕ Failed validation")),
    h("p.note", `${check.board} on ${check.line}`),
    check.faults.map((fault) => h("p", sentence(fault))),
  );
}
