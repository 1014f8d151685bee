// The forms that add an order, change or move one, and correct a count.

import { get, Refusal } from "../lib/api.js";
import { ask } from "../lib/dialog.js";
import { h } from "../lib/dom.js";
import * as fields from "../lib/fields.js";
import { forInput } from "../lib/time.js";
import { whole } from "../lib/words.js";
import { live } from "../live.js";
import { ordersOf, queueOn } from "../plan.js";
import { pinning } from "./moving.js";
import { previewOf, proposeFrom } from "./proposal.js";

const { checkbox, ids, inNaturalOrder, input, moment, number, options, PRIORITIES, select } =
  fields;
const fetchOrder = (id) => get(`order?id=${encodeURIComponent(id)}`);

export const boardField = () => select("board", "Board", inNaturalOrder(ids(live.plant.boards)));

function termFields({ quantity, due, release, priority, splittable = true }) {
  return [
    number("quantity", "Quantity", { value: quantity, min: 1, required: true }),
    select("priority", "Priority", PRIORITIES, { value: priority }),
    moment("due", "Due", { value: due }),
    moment("release", "Not before", { value: release }),
    checkbox("splittable", "It may be split over several lines", { checked: splittable }),
  ];
}

/** `change` turns the entries into a title and an event. */
function askToPreview(title, controls, change) {
  return ask(title, controls, "Preview", (values, form) => {
    const [words, event] = change(values);
    return proposeFrom(form, words, previewOf([event]));
  });
}

export function addOrder() {
  const controls = [input("order", "Order", { required: true }), boardField(), termFields({})];
  askToPreview("Add an order", controls, (values) => [
    `Add ${values.order}`,
    { type: "order.created", ...values },
  ]);
}

/** Only what was altered is sent, so that someone else's change to another field stands. */
export async function changeOrder({ id }) {
  const { quantity, priority, splittable, due, release } = await fetchOrder(id);
  const shown = { quantity, priority, splittable, due: forInput(due), release: forInput(release) };
  const hint = h("p.note", "The quantity is the total, built boards included.");
  askToPreview(`Change ${id}`, [termFields(shown), hint], (values) => {
    const altered = Object.keys(shown).filter((name) => (values[name] ?? null) !== shown[name]);
    if (altered.length === 0) throw new Refusal(400, "nothing has been changed");
    const terms = Object.fromEntries(altered.map((name) => [name, values[name] ?? null]));
    return [`Change ${id}`, { type: "order.updated", order: id, ...terms }];
  });
}

export function moveOrder({ id }) {
  const [own] = ordersOf(live.plan).get(id).lines;
  const controls = [
    select("line", "Line", ids(live.plant.lines), { value: own }),
    select("turn", "Turn", [], { blank: "any" }),
  ];
  const dialog = askToPreview(`Move ${id}`, controls, ({ line, turn }) =>
    pinning({ order: id, line, ahead: turn && JSON.parse(turn) }),
  );
  const [line, turn] = dialog.querySelectorAll("select");
  const listTurns = () => {
    const queue = new Set(queueOn(live.plan, line.value, id).map((run) => run.order));
    const after = [...queue].map((order) => [JSON.stringify(order), `after ${order}`]);
    turn.replaceChildren(...options([["", "any"], ["null", "next"], ...after]));
  };
  line.addEventListener("change", listTurns);
  listTurns();
}

/** The order is typed, since one that a wrong count has finished is no longer listed. */
export function correctCount({ id }) {
  const known = h("p.note", { role: "status" });
  const sides = ["bottom", "top"].map((side) => [side, `${side} sides`]);
  const controls = [
    input("order", "Order", { value: id, required: true, list: "open-orders" }),
    h("datalist", { id: "open-orders" }, options(inNaturalOrder(ordersOf(live.plan).keys()))),
    select("line", "Line", ids(live.plant.lines)),
    select("side", "Count of", sides, { blank: "finished boards" }),
    number("completed", "Right total", { required: true }),
    known,
  ];
  const dialog = askToPreview("Correct a count", controls, (values) => [
    `Set the count of ${values.order} on ${values.line} to ${whole(values.completed)}`,
    { type: "order.progress", correction: true, ...values },
  ]);
  const { order, line } = dialog.querySelector("form.fields").elements;
  const showCounts = async () => {
    const found = await fetchOrder(order.value.trim()).catch(() => null);
    const counts = Object.entries(found?.progress ?? {});
    line.value = counts[0]?.[0] ?? ordersOf(live.plan).get(found?.id)?.lines[0] ?? line.value;
    known.textContent = found ? counts.map(inWords).join(" ") || "Nothing is counted yet." : "";
  };
  order.addEventListener("change", showCounts);
  if (id) showCounts();
}

function inWords([line, { boards, passes }]) {
  const sides = Object.entries(passes).map(([side, total]) => `, ${whole(total)} ${side} sides`);
  return `${line} has counted ${whole(boards)} finished${sides.join("")}.`;
}
