// Setup families: runs that follow each other on a line with little or nothing to change.

import { h } from "../lib/dom.js";
import { ms } from "../lib/time.js";
import { count, sum } from "../lib/words.js";
import { allocationsOf, reelCount } from "../plan.js";

const MOST_NEW_REELS = 1 / 3;

/** Of two runs or more, in order. */
export function familiesOf(plan, runs) {
  const families = [];
  runs.forEach((run, turn) => {
    if (turn && sharesTheSetup(plan, run)) families.at(-1).push(run);
    else families.push([run]);
  });
  return families.filter((family) => family.length > 1);
}

function sharesTheSetup(plan, run) {
  const [first] = run.passes;
  if (first.changeover_seconds === 0) return true;
  const { machines } = plan.lines.find(({ line }) => line === run.line);
  const followsReels =
    machines.some(({ reels }) => reels.length) ||
    plan.runs.some(({ line, passes }) => line === run.line && reelCount(passes[0].mount));
  if (!followsReels || first.trolley) return false;
  const { machines: loads } = allocationsOf(plan, run).find(({ side }) => side === first.side);
  const needed = sum(loads.map(({ parts }) => Object.keys(parts).length));
  return reelCount(first.mount) <= MOST_NEW_REELS * needed;
}

export function familyBrackets(families, scale) {
  return families.map((family, number) => {
    const whole = [ms(family[0].start), Math.max(...family.map((run) => ms(run.end)))];
    const boards = [...new Set(family.map((run) => run.board))];
    const title = `${count(family.length, "run")} share a setup: ${boards.join(", ")}`;
    return (
      scale.overlaps(whole) &&
      h(
        `i.family.tint-${number % 2}`,
        { style: scale.over(whole), title },
        h("span", boards.join(", ")),
      )
    );
  });
}
