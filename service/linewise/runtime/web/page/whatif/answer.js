// A what-if's answer, with the baseline and the scenario side by side.

import { h, table } from "../lib/dom.js";
import { briefly, when } from "../lib/time.js";
import { count, NONE, percent, sentence, signed, tenths, whole } from "../lib/words.js";

const SIDES = [">Baseline", ">Scenario", ">Difference"];
const NOTICEABLE_HOURS = 0.05;

export function answer(result) {
  const basis = result.replications
    ? `${count(result.replications, "simulation")} of each, with the same random breakdowns. ` +
      "Ranges are 95% confidence intervals."
    : "Nothing in this plant is left to chance, so one simulation of each settles it.";
  return [
    h("div.pair", h("div", totals(result)), h("div.short", lines(result))),
    orders(result),
    h("p.note", `From ${when(result.now)}. ${basis}`),
  ];
}

function totals({ baseline, scenario, difference }) {
  const row = (name, field, format) =>
    h(
      "tr",
      h("th", { scope: "row" }, name),
      [baseline, scenario].map((side) => h("td.number", figure(side[field], format))),
      h("td.number", shift(difference[field], format, "bad")),
    );
  return table(
    ["Totals", ...SIDES],
    [
      row("Late orders", "late_orders", whole),
      row("Unplanned boards", "unplanned_units", whole),
      row("Cost", "cost", whole),
      row("Not on time, simulated", "missed_orders", tenths),
      row("Cost, simulated", "simulated_cost", whole),
    ],
  );
}

function lines({ baseline, scenario, difference }) {
  const points = (share) => `${Math.round(share * 100)} pt`;
  const row = ([line, change]) =>
    h(
      "tr",
      h("th.id", { scope: "row" }, line),
      [baseline, scenario].map((side) =>
        h("td.number", percent(side.lines[line].utilisation.mean)),
      ),
      h("td.number", signed(change.utilisation.mean, points)),
    );
  return table(["Utilisation", ...SIDES], Object.entries(difference.lines).map(row));
}

function orders(result) {
  const [before, after, changes] = [result.baseline, result.scenario, result.difference].map(
    (side) => new Map(Object.entries(side.orders)),
  );
  const ids = new Set([...after.keys(), ...before.keys()]);
  const affected = [...ids].filter((id) => harm(changes.get(id)) > 0);
  affected.sort((a, b) => harm(changes.get(b)) - harm(changes.get(a)));
  if (affected.length === 0) return h("p.empty", "No order is affected.");

  const time = (instant) => (instant ? briefly(instant, result.now) : NONE);
  const chance = (side, id) =>
    Object.hasOwn(side.orders, id) ? percent(side.on_time_probability[id]) : NONE;
  const row = (id) => {
    const { due, reason } = after.get(id) ?? before.get(id);
    const change = changes.get(id);
    return h(
      "tr",
      h("th.id", { scope: "row" }, id, after.has(id) && reason && h("p.note", sentence(reason))),
      h("td", time(due)),
      h("td.number.group", chance(result.baseline, id)),
      h("td.number", chance(result.scenario, id)),
      h(
        "td.number",
        shift(change?.on_time_probability.mean, (p) => `${whole(p * 100)} pt`, "good"),
      ),
      h("td.number.group", time(before.get(id)?.finish_p50)),
      h("td.number", time(after.get(id)?.finish_p50)),
      h(
        "td.number",
        shift(change?.finish_hours?.mean, (hours) => `${tenths(hours)} h`, "bad"),
      ),
    );
  };
  const element = table(["Order", "Due", ...SIDES, ...SIDES], affected.map(row));
  element.tHead.prepend(
    h(
      "tr",
      h("th.strong", { colspan: 2 }, `${affected.length} of ${count(ids.size, "order")} affected`),
      h("th.number.strong", { colspan: 3 }, "Chance of being on time"),
      h("th.number.strong", { colspan: 3 }, "Median finish"),
    ),
  );
  return element;
}

/** Ranks an order that comes or goes first, then a change in its chance, then one in its finish. */
function harm(change) {
  if (!change) return Number.MAX_VALUE;
  const hours = Math.abs(change.finish_hours?.mean ?? 0);
  return Math.abs(change.on_time_probability.mean) * 1e6 + (hours < NOTICEABLE_HOURS ? 0 : hours);
}

/** A plain number, or an estimate with its interval. */
function figure(value, format) {
  if (typeof value === "number") return format(value);
  const [low, high] = [format(value.low), format(value.high)];
  return [format(value.mean), low !== high && h("small.range", `${low} to ${high}`)];
}

/** A difference, toned only where it is clearly not zero. `rising` is the tone of an increase. */
function shift(value, format, rising) {
  if (value === undefined) return NONE;
  const { low = value, high = value, mean = value } = value;
  const clear = low * high > 0 && format(Math.abs(mean)) !== format(0);
  const falling = rising === "bad" ? "good" : "bad";
  const tone = clear ? `strong ${mean > 0 ? rising : falling}` : "quiet";
  return h(
    "span",
    { class: tone },
    figure(value, (number) => signed(number, format)),
  );
}
