// Left of the present: what a line was planned to build, over what it reported building.

import { h } from "../lib/dom.js";
import { ms, when } from "../lib/time.js";
import { joined, whole } from "../lib/words.js";
import { interval, workingParts } from "./intervals.js";

export function pastBars(past, plan, line, scale) {
  if (!past?.built.length) return [];
  const hidden = [...past.closed.map(interval), [ms(plan.planned_at), Infinity]];
  const own = (stretches) => stretches.filter((each) => each.line === line.line);
  const bar = (kind, part, words, title) =>
    scale.overlaps(part) &&
    h(`div.past.${kind}`, { style: scale.over(part), title }, h("span", words));
  const times = ({ start, end }) => `${when(start)} to ${when(end)}`;
  const planned = (each) =>
    workingParts(interval(each), hidden).map((part) =>
      bar(
        "was-planned",
        part,
        each.order,
        `Planned: ${joined(each.order, each.side)}\n${times(each)}`,
      ),
    );
  const built = (each) => {
    const words = joined(each.order, whole(each.total));
    return bar(
      "built",
      interval(each),
      words,
      `Built: ${joined(words, each.side)}\n${times(each)}`,
    );
  };
  return [own(past.planned).map(planned), own(past.built).map(built)];
}
