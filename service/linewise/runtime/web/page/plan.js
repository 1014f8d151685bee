// Questions that several parts of the page ask of a plan.

import { badge } from "./lib/dom.js";
import { ms } from "./lib/time.js";
import { duration, sum, whole } from "./lib/words.js";

const ordersByPlan = new WeakMap();

/** The open orders by id, the earliest to finish first. */
export function ordersOf(plan) {
  if (!ordersByPlan.has(plan)) ordersByPlan.set(plan, collectOrders(plan));
  return ordersByPlan.get(plan);
}

function collectOrders(plan) {
  const entries = new Map();
  const entry = ({ order: id, board }) =>
    entries.get(id) ??
    entries.set(id, { id, board, runs: [], unplanned: [], shortages: [] }).get(id);
  for (const run of plan.runs) entry(run).runs.push(run);
  for (const part of plan.unplanned) entry(part).unplanned.push(part);
  for (const shortage of plan.shortages) entries.get(shortage.order)?.shortages.push(shortage);
  const orders = [...entries.values()].map((order) => summarise(order, plan));
  orders.sort((a, b) => (a.finish ?? 0) - (b.finish ?? 0));
  return new Map(orders.map((order) => [order.id, order]));
}

function summarise(order, plan) {
  const { runs, unplanned } = order;
  const parts = [...runs, ...unplanned];
  return {
    ...order,
    remaining: sum(parts.map((part) => part.quantity)),
    unplannedUnits: sum(unplanned.map((part) => part.quantity)),
    built: Object.hasOwn(plan.built, order.id) ? sum(Object.values(plan.built[order.id])) : 0,
    lines: [...new Set(runs.map((run) => run.line))],
    reasons: [...new Set(parts.map((part) => part.reason).filter(Boolean))],
    finish: runs.length ? Math.max(...runs.map((run) => ms(run.end))) : null,
    due: parts[0].due ? ms(parts[0].due) : null,
    priority: parts[0].priority,
    held: unplanned.some((part) => part.held),
    late: runs.some((run) => run.late),
  };
}

/** Whether the order is late, left out or short of parts, and by how much. */
export function troubleBadges(order) {
  if (order.held) return [badge("quiet", "On hold")];
  return [
    order.unplannedUnits > 0 && badge("bad", `✕ ${whole(order.unplannedUnits)} unplanned`),
    order.late && badge("warn", `! ${duration(order.finish - order.due)} late`),
    order.shortages.length > 0 &&
      !order.late &&
      !order.unplannedUnits &&
      badge("warn", "Waits for parts"),
  ].filter(Boolean);
}

/** One for each side of the run's board. Together they make its cycle time. */
export function allocationsOf(plan, run) {
  return plan.allocations.filter(
    (each) =>
      each.line === run.line &&
      each.board === run.board &&
      each.stopped.join("\n") === run.stopped.join("\n"),
  );
}

/** The validation may be a revision behind, and still holds for a run whose cycle is unchanged. */
export function checkOf(validation, run) {
  return validation?.runs.find(
    (each) =>
      each.order === run.order &&
      each.line === run.line &&
      Math.abs(each.planned_cycle_seconds - run.cycle_seconds) < 0.01,
  );
}

export const runsOn = (plan, line) => plan.runs.filter((run) => run.line === line.line);

/** The runs that an order could follow on a line, in turn. Following the running job is going next. */
export function queueOn(plan, line, order) {
  const others = plan.runs.filter(
    (run) => run.line === line && run.order !== order && !run.running,
  );
  return others.sort((a, b) => ms(a.end) - ms(b.end));
}

/** In lists by machine, such as a pass's `mount`. */
export const reelCount = (lists = {}) => sum(Object.values(lists).map((parts) => parts.length));

/** The stations of a line whose state their source cannot tell. */
export const unknownOn = (status, line) => status.unknown.filter((each) => each.line === line);

export const isUnknown = (status, line, machine) =>
  unknownOn(status, line).some((each) => each.machine === null || each.machine === machine);

export const lineAddress = (line) => `line?id=${encodeURIComponent(line)}`;

export const matches = ({ id, board }, search) =>
  `${id}\n${board}`.toLowerCase().includes(search.trim().toLowerCase());
