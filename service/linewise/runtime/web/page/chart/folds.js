// Folding away the time in which no line has a shift.

import { HOUR, ms } from "../lib/time.js";
import { interval, workingParts } from "./intervals.js";

const SHORTEST_FOLD = 2 * HOUR;

/** Earliest first. A night in which a line did report work stays open. */
export function foldsOf(plan, past) {
  const offShift = (line) =>
    line.downtime.filter(({ cause }) => cause === "off-shift").map(interval);
  const horizon = [ms(plan.planned_at), ms(plan.horizon_end)];
  const staffed = merged(plan.lines.flatMap((line) => workingParts(horizon, offShift(line))));
  const closed = merged([...(past?.closed.map(interval) ?? []), ...workingParts(horizon, staffed)]);
  const reports = past?.built.flatMap(interval) ?? [];
  const isQuiet = ([from, to]) => !reports.some((at) => from + HOUR < at && at < to - HOUR);
  return closed.filter(([from, to]) => to - from >= SHORTEST_FOLD).filter(isQuiet);
}

function merged(intervals) {
  const result = [];
  for (const [from, to] of intervals.sort((a, b) => a[0] - b[0])) {
    const last = result.at(-1);
    if (last && from <= last[1]) last[1] = Math.max(last[1], to);
    else result.push([from, to]);
  }
  return result;
}

/** A clock on which each fold lasts only `crease`, and the way back from it. */
export function warping(folds, crease) {
  let saved = 0;
  const edges = folds.flatMap(([from, to]) => {
    const opens = [from, from - saved];
    saved += Math.max(to - from - crease, 0);
    return [opens, [to, to - saved]];
  });
  const between = (source, target) => (value) => {
    const index = edges.findLastIndex((edge) => edge[source] <= value);
    const [last, next] = [edges[index], edges[index + 1]];
    if (!last) return value;
    const slope = next ? (next[target] - last[target]) / (next[source] - last[source]) : 1;
    return last[target] + (value - last[source]) * slope;
  };
  return { warp: between(0, 1), unwarp: between(1, 0) };
}
