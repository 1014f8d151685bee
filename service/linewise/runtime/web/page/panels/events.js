// The latest events, grouped by the plan that took them in, with what that plan changed.

import { turnInWords } from "../desk/moving.js";
import { badge, byId, empty, h, render } from "../lib/dom.js";
import { briefly } from "../lib/time.js";
import { count, joined, sentence, signed, whole } from "../lib/words.js";

const MOST_EVENTS_IN_A_GROUP = 3;
const MOST_CHANGES = 3;
const MARKS = { rejected: ["bad", "✕ Rejected"], ignored: ["warn", "Ignored"] };

export function drawEvents({ recent, status }) {
  const plans = new Map(recent.plans.map((plan) => [plan.revision, plan]));
  const items = groups(recent.events).map((records) =>
    item(records, plans.get(records[0].revision), status.now),
  );
  render(byId("events"), items.length ? h("ul.items", items) : empty("No events yet."));
}

function groups(records) {
  const byOutcome = new Map();
  for (const record of records) {
    const key = record.outcome === "accepted" ? record.revision : `event ${record.sequence}`;
    byOutcome.set(key, [...(byOutcome.get(key) ?? []), record]);
  }
  return [...byOutcome.values()];
}

function item(records, plan, now) {
  const [newest] = records;
  const shown = records.slice(0, MOST_EVENTS_IN_A_GROUP);
  const others =
    records.length > shown.length ? (plan?.events ?? records.length) - shown.length : 0;
  const mark = MARKS[newest.outcome];
  const headline = (record) =>
    mark ? [badge(...mark), " ", excerpt(record.event)] : say(record.event, now);
  return h(
    "li.event",
    { "data-key": newest.sequence },
    h("time", { datetime: newest.received_at }, briefly(newest.received_at, now)),
    h(
      "div",
      shown.map((record) => h("p.what", headline(record))),
      others > 0 && h("p.note", `with ${count(others, "other event")}`),
      shown.map(({ warning }) => warning && h("p.note", sentence(warning))),
      mark ? h("p.note", sentence(newest.reason)) : effects(plan, shown),
    ),
  );
}

/** A rejected event may hold anything. */
function excerpt(event) {
  const text = typeof event === "string" ? event : JSON.stringify(event);
  const names = [event.type, event.order ?? event.machine ?? event.line];
  const gist = names.every((name) => typeof name === "string") ? names.join(" ") : text;
  return h("code", { title: text.slice(0, 1000) }, gist.slice(0, 60), gist.length > 60 && "…");
}

function say(event, now) {
  const time = (word, instant) => (instant ? `${word} ${briefly(instant, now)}` : "");
  const { order, line, machine } = event;
  switch (event.type) {
    case "order.created":
      return `New order ${order}: ${whole(event.quantity)} × ${event.board}${rush(event)}`;
    case "order.updated":
      return `${order} changed: ${updates(event, time)}`;
    case "order.cancelled":
      return `${order} cancelled`;
    case "orders.synced":
      return `Orders synchronised with a list of ${whole(event.order_count)}`;
    case "order.closed":
      return `${order} closed short`;
    case "order.progress":
      return `${order}: ${corrected(event)}${whole(event.completed)} ${counted(event)} on ${line}`;
    case "order.scrapped":
      return `${order}: ${corrected(event)}${whole(event.scrapped)} scrapped on ${line}`;
    case "order.pinned":
      return `${order} pinned ${turnInWords({ line, ahead: event.first ? null : (event.after ?? undefined) })}`;
    case "order.unpinned":
      return `${order} unpinned`;
    case "order.held":
      return `${order} put on hold`;
    case "order.resumed":
      return `${order} resumed`;
    case "material.updated":
      return `${event.part}: ${event.quantity === null ? "unlimited" : `${whole(event.quantity)} on hand`}`;
    case "machine.reels":
      return `${count(event.reels.length, "reel")} reported on ${machine}`;
    case "line.changeover":
      return `${line} is changing over to ${order}`;
    case "machine.down":
    case "line.down":
      return h("span.bad", `✕ ${machine ?? line} down${time(" until", event.until)}`);
    case "machine.up":
    case "line.up":
      return `✓ ${machine ?? line} is up`;
    default:
      return excerpt(event);
  }
}

const counted = ({ side }) => (side ? `${side} sides` : "built");
const corrected = ({ correction }) => (correction ? "corrected to " : "");
const rush = ({ priority }) => (priority === "high" ? ", high priority" : "");

function updates(event, time) {
  return joined(
    typeof event.quantity === "number" && `${count(event.quantity, "board")} in all`,
    event.due === null ? "no due date" : time("due", event.due),
    event.release === null ? "released" : time("not before", event.release),
    event.priority && `${event.priority} priority`,
  );
}

function effects(plan, records) {
  if (!plan) return h("p.note", "Waiting for its plan");
  const more = plan.change_count - MOST_CHANGES;
  const totals = joined(
    `Revision ${plan.revision}`,
    plan.change_count === 0 && "nothing moved",
    more > 0 && count(more, "more change"),
    Math.abs(plan.cost_change) >= 0.5 && `cost ${signed(plan.cost_change)}`,
    plan.late_orders && `${plan.late_orders} late`,
  );
  const isNamed = ({ order }) => records.some(({ event }) => event.order === order);
  const changes = [...plan.changes].sort((a, b) => isNamed(b) - isNamed(a));
  return [changes.slice(0, MOST_CHANGES).map(change), h("p.note", totals)];
}

function change({ order, from, to, quantity, overtaken_by: ahead }) {
  if (ahead) return h("p.change", `${order}: now behind ${ahead} on ${from}`);
  const move = from && to ? `from ${from} to ${to}` : to ? `onto ${to}` : `off ${from}`;
  return h("p.change", `${order}: ${whole(quantity)} ${move}`);
}
