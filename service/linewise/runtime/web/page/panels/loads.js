// How one run loads the machines of its line, and whether the simulator agrees with its cycle.

import { badge, classes, h } from "../lib/dom.js";
import { briefly } from "../lib/time.js";
import { sum, tenths } from "../lib/words.js";
import { allocationsOf, checkOf, runsOn } from "../plan.js";

/** A row for each machine and a column for each side. With no run, only the machines' states. */
export function machineLoads({ plan, status }, line, run) {
  const allocations = run ? allocationsOf(plan, run) : [];
  const isLater = run !== runsOn(plan, line)[0]; // By then a machine that is down may be back.
  const longest = Math.max(...allocations.map((each) => each.cycle_seconds));
  const row = (name, ...cells) => [h("span.station", { title: name }, name), cells];
  const machineRow = ({ machine, up, until }) => {
    const unknown = status.unknown.find((each) => each.machine === machine);
    if (unknown && !isLater)
      return row(machine, h("span.state.quiet", { title: unknown.reason }, "? Unknown"));
    const loads = allocations.map((each) => each.machines.find((m) => m.machine === machine));
    if (loads.length && loads.every(Boolean) && (up || isLater)) {
      const bars = loads.map((load, side) => bar(machine, load, allocations[side], longest));
      return row(machine, bars);
    }
    if (up) return row(machine, h("span.state.quiet", run ? "Left out of this run" : "Up"));
    const back = until ? ` until ${briefly(until, status.now)}` : "";
    return row(machine, h("span.state.bad", `✕ Down${back}`));
  };
  const otherRow = (station) => {
    const cell = (each) =>
      each.bottleneck === station
        ? bar(station, { seconds: each.cycle_seconds }, each, longest)
        : h("span");
    const paces = allocations.some((each) => each.bottleneck === station);
    return paces && row(station, allocations.map(cell));
  };
  return h(
    "div.loads",
    { style: `--sides:${allocations.length || 1}` },
    otherRow("printer"),
    line.machines.map(machineRow),
    otherRow("oven"),
  );
}

function bar(station, { seconds, parts }, allocation, longest) {
  const paces = allocation.bottleneck === station;
  const placements = parts ? `, ${sum(Object.values(parts))} placements` : "";
  return h(
    "span.load",
    { class: classes({ paces }), title: `${station}, ${allocation.side} side${placements}` },
    h("span.gauge", h("i", { style: `width:${((100 * seconds) / longest).toFixed(1)}%` })),
    h("span.seconds", tenths(seconds)),
  );
}

export function cycleCheck({ validation }, run) {
  const check = checkOf(validation, run);
  const isEstimate = run.passes.some((pass) => pass.estimated);
  const simulated = check?.simulated_cycle_seconds;
  return h(
    "p.cycle",
    h("span", "Planned ", h("b", `${isEstimate ? "≈ " : ""}${tenths(run.cycle_seconds)} s`)),
    h(
      "span",
      "Simulated ",
      h("b", typeof simulated === "number" ? `${tenths(simulated)} s ` : "… "),
      check && (check.ok ? h("b.good", { title: "They agree" }, "✓") : badge("bad", "✕ Failed")),
    ),
  );
}

/** Names the columns of `machineLoads`, where there is more than one. */
export function sidesOf(plan, run) {
  const sides = allocationsOf(plan, run).map((each) => each.side);
  return sides.length > 1 && sides.join(" + ");
}
