// The things that a scenario can suppose: the fields of each, and the JSON that it becomes.

import * as fields from "../lib/fields.js";
import { fromWall, HOUR, ms } from "../lib/time.js";
import { ordersOf } from "../plan.js";

const WEEK = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const DAYS = { "Mon to Fri": 5, "Mon to Sat": 6, "Every day": 7 };

// Each field is made anew from what is live, whenever the form opens.
const later =
  (make) =>
  (...terms) =>
  () =>
    make(...terms);
const [input, moment, number] = [fields.input, fields.moment, fields.number].map(later);
const select = (name, text, choices, blank) => (live) =>
  fields.select(name, text, choices(live), { blank });
const { ids, inNaturalOrder, PRIORITIES } = fields;

const lineIds = ({ plant }) => ids(plant.lines);
const machineIds = ({ plant }) => plant.lines.flatMap((line) => ids(line.machines));
const orderIds = ({ plan }) => inNaturalOrder(ordersOf(plan).keys());

const line = select("line", "Line", lineIds);
const machine = select("machine", "Machine", machineIds);
const order = select("order", "Order", orderIds);
const board = select("board", "Board", ({ plant }) => ids(plant.boards));
const model = select("model", "Model", ({ plant }) => Object.keys(plant.machine_models));
const clockTime = (name, text, value) => input(name, text, { type: "time", value, required: true });
const stopFields = [
  moment("time", "From (empty: now)"),
  number("hours", "Hours (empty: not known)", { value: 8, min: 0.01, max: 8784, step: "any" }),
];

function withEnd({ hours, ...event }, { status }) {
  if (!hours) return event;
  const start = event.time ? fromWall(ms(`${event.time}Z`)) : ms(status.now);
  return { ...event, until: new Date(start + hours * HOUR).toISOString() };
}

const newName = (prefix, key) => (values, _live, position) => ({
  ...values,
  [key]: `${prefix} ${position + 1}`,
});

function asShifts({ days, start, end, ...change }) {
  return { ...change, shifts: [{ days: WEEK.slice(0, DAYS[days]), start, end }] };
}

/** By the list of the request that they go in, then by type. `finish` completes the values. */
export const STEPS = {
  events: {
    "machine.down": { name: "A machine stops", fields: [machine, ...stopFields], finish: withEnd },
    "line.down": { name: "A line stops", fields: [line, ...stopFields], finish: withEnd },
    "machine.up": { name: "A machine is back", fields: [machine] },
    "line.up": { name: "A line is back", fields: [line] },
    "order.created": {
      name: "A new order comes",
      fields: [
        board,
        number("quantity", "Quantity", { value: 500, min: 1, required: true }),
        moment("due", "Due"),
        select("priority", "Priority", () => PRIORITIES),
      ],
      finish: newName("New order", "order"),
    },
    "order.updated": {
      name: "An order changes",
      fields: [
        order,
        number("quantity", "New total"),
        moment("due", "New due date"),
        select("priority", "Priority", () => PRIORITIES, "as it is"),
      ],
    },
    "order.cancelled": { name: "An order is cancelled", fields: [order] },
    "order.pinned": { name: "An order is pinned", fields: [order, line] },
  },
  changes: {
    "machine.add": {
      name: "We add a machine",
      fields: [line, model],
      finish: newName("New machine", "machine"),
    },
    "machine.swap": { name: "We replace a machine", fields: [machine, model] },
    "machine.remove": { name: "We remove a machine", fields: [machine] },
    "buffer.set": {
      name: "We change the buffers",
      fields: [line, number("boards", "Boards between stations", { value: 3, required: true })],
    },
    "shifts.set": {
      name: "We work other hours",
      fields: [
        select("line", "Line", lineIds, "every line"),
        select("days", "Days", () => Object.keys(DAYS)),
        clockTime("start", "From", "06:00"),
        clockTime("end", "To", "22:00"),
      ],
      finish: asShifts,
    },
  },
};
