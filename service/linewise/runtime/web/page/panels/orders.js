// Every open order as a row: the chart's facts in words.

import { byId, empty, h, render, table } from "../lib/dom.js";
import { when } from "../lib/time.js";
import { duration, NONE, sentence, whole } from "../lib/words.js";
import { matches, ordersOf, troubleBadges } from "../plan.js";

const MOST_ROWS = 300;
const HEADINGS = [
  ...["Order", "Board", "Priority", ">Built", ">To build"],
  ...["Lines", "Finishes", "Due", "Outlook"],
];

export function drawOrders({ plan }, choice) {
  const found = [...ordersOf(plan).values()].filter((order) => matches(order, choice.search));
  const rows = found.slice(0, MOST_ROWS).map((order) => row(order, choice));
  const more = found.length - rows.length;
  const none = choice.search ? "No open order matches the search." : "No open orders.";
  render(
    byId("orders"),
    rows.length ? table(HEADINGS, rows) : empty(none),
    more > 0 && empty(`${whole(more)} more finish later. Search to find one.`),
  );
}

function row(order, choice) {
  return h(
    "tr",
    { "data-key": order.id, "data-order": order.id, class: order.id === choice.order && "chosen" },
    h("td.id", h("button.link", order.id)),
    h("td.id", order.board),
    h("td", { class: order.priority === "high" ? "strong" : "quiet" }, sentence(order.priority)),
    h("td.number", whole(order.built)),
    h("td.number", whole(order.remaining)),
    h("td.id", order.lines.join(", ") || NONE),
    h("td", order.finish && !order.unplannedUnits ? when(order.finish) : NONE),
    h("td", order.due ? when(order.due) : NONE),
    h("td", outlook(order)),
  );
}

function outlook(order) {
  const trouble = troubleBadges(order);
  if (trouble.length) return trouble;
  return h("span.quiet", order.due ? `${duration(order.due - order.finish)} to spare` : "Planned");
}
