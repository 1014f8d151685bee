// Stretches of time as [from, to], and where a line's pauses cut them.

import { ms } from "../lib/time.js";

export const interval = ({ start, end }) => [ms(start), ms(end)];

/** When the whole line stands still, earliest first. */
export function pausesOf(line) {
  const pauses = line.downtime.filter((stop) => stop.machine === null).map(interval);
  return pauses.sort((a, b) => a[0] - b[0]);
}

/** The parts of an interval in which the line works. */
export function workingParts([from, to], pauses) {
  const parts = [];
  for (const [start, end] of pauses) {
    if (start >= to) break;
    if (start > from) parts.push([from, start]);
    from = Math.max(from, end);
  }
  return from < to ? [...parts, [from, to]] : parts;
}

/** A pass begins with its changeover, which takes working time and so may straddle a pause. */
export function changeoverParts(pass, pauses) {
  let left = pass.changeover_seconds * 1000;
  return workingParts(interval(pass), pauses).flatMap(([from, to]) => {
    const taken = Math.min(left, to - from);
    left -= taken;
    return taken > 0 ? [[from, from + taken]] : [];
  });
}
