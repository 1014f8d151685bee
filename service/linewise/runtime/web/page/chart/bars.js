// What lies along one line's track: its stops and its runs.

import { classes, h } from "../lib/dom.js";
import { ms, when } from "../lib/time.js";
import { count, joined, sum, whole } from "../lib/words.js";
import { matches, reelCount } from "../plan.js";
import { changeoverParts, interval, pausesOf, workingParts } from "./intervals.js";
import { scale as scaleOf } from "./view.js";

const CAUSES = { "off-shift": "Off shift", maintenance: "Maintenance", outage: "Outage" };

export function stopBars(line, scale) {
  return line.downtime
    .filter((stop) => scale.overlaps(interval(stop)))
    .map((stop) => {
      const name = stop.machine ? `${stop.machine} ${stop.cause}` : CAUSES[stop.cause];
      const attributes = {
        class: classes({ [stop.cause]: true, thin: stop.machine }),
        style: scale.over(interval(stop)),
        title: `${name}\n${when(stop.start)} to ${when(stop.end)}`,
      };
      return h("div.stop", attributes, stop.cause !== "off-shift" && h("span", name));
    });
}

/** `marksOf` gives a run's further classes. */
export function runBars(line, runs, scale, choice, marksOf) {
  const pauses = pausesOf(line);
  return runs.flatMap((run) =>
    stretchesOf(run, pauses)
      .filter(scale.overlaps)
      .map((stretch) => runBar(run, stretch, pauses, scale, choice, marksOf(run))),
  );
}

/** Where other work comes between a run's passes, each gets a bar of its own. */
function stretchesOf(run, pauses) {
  const stretches = [];
  for (const [from, to] of run.passes.map(interval)) {
    const last = stretches.at(-1);
    if (last && workingParts([last[1], from], pauses).length === 0) last[1] = to;
    else stretches.push([from, to]);
  }
  return stretches;
}

function runBar(run, stretch, pauses, scale, choice, marks) {
  const shown = scale.clip(stretch);
  const within = scaleOf(...shown, scale.warp);
  const piece = (kind) => (part) => h(`i.${kind}`, { style: within.over(part) });
  const changeovers = run.passes.flatMap((pass) => changeoverParts(pass, pauses));
  const attributes = {
    "data-key": run.order,
    "data-order": run.order,
    "aria-label": describe(run),
    "aria-pressed": String(run.order === choice.order),
    title: describe(run),
    style: scale.over(shown),
    class: classes({
      ...marks,
      waits: run.material_at,
      late: run.late,
      running: run.running,
      faded: !matches({ id: run.order, board: run.board }, choice.search),
    }),
  };
  const work = workingParts(shown, pauses);
  // Each pass has its labels, clear of the line that marks the present.
  const passes = run.passes.map(interval).filter(within.overlaps).map(within.clip);
  const plain = passes.flatMap((pass) => workingParts(pass, [[-Infinity, scale.now], ...pauses]));
  return h(
    "button.run",
    attributes,
    work.map(piece("work")),
    changeovers.filter(within.overlaps).map(piece("changeover")),
    plain.map((part) => label(run, part, within)),
  );
}

function label(run, part, within) {
  const side = run.passes.length > 1 && run.passes.find((pass) => ms(pass.end) > part[0])?.side;
  const marks = [
    run.late && h("span.mark", "!"),
    run.running && h("span.mark.small", "▶"),
    run.pinned && h("span.mark", "⚑"),
  ];
  return h(
    "span.label",
    { style: within.over(part) },
    h("b", marks, h("span.name", h("bdi", run.order))),
    h("small", run.board),
    h("small.third", joined(whole(run.quantity), side)),
  );
}

function describe(run) {
  const flags = [run.late && "late", run.running && "running", run.pinned && "pinned"];
  const reels = sum(run.passes.map((pass) => reelCount(pass.mount)));
  return [
    joined(run.order, `${whole(run.quantity)} × ${run.board} on ${run.line}`, ...flags),
    `${when(run.start)} to ${when(run.end)}`,
    run.material_at && `Waits for parts until ${when(run.material_at)}`,
    reels > 0 && `${count(reels, "reel")} to put on`,
    run.passes.some((pass) => pass.estimated) && "Its time is an estimate",
    run.due && `Due ${when(run.due)}`,
  ]
    .filter(Boolean)
    .join("\n");
}
