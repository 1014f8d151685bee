// The job at the line now, and those that come next.

import { badge, empty, h } from "../lib/dom.js";
import { briefly } from "../lib/time.js";
import { count, duration, joined, sum, tenths, whole } from "../lib/words.js";
import { live } from "../live.js";

export const jobKey = ({ order, side, portion }) => JSON.stringify([order, side, portion]);
export const time = (instant) => briefly(instant, live.status.now);

export function boardAndSide({ board, side, two_sided: twoSided, portion, portions }) {
  return joined(
    board,
    (twoSided || side === "bottom") && `${side} side`,
    portions > 1 && `pass ${portion} of ${portions}`,
  );
}

export function jobNow(job) {
  const total = job.counted + job.quantity;
  const fact = (name, value) => h("div", h("dt", name), h("dd", value));
  const about = job.estimated ? "≈ " : "";
  return [
    h("div.title", h("h2", job.order), job.late && badge("warn", "! Late"), activity(job)),
    h("p.board", boardAndSide(job)),
    h("p.tally", h("b", whole(job.counted)), ` of ${whole(total)} boards`),
    h("progress", { value: job.counted, max: total, "aria-label": "Boards built" }),
    h(
      "dl.facts",
      !job.running && fact("Starts", time(job.start)),
      fact("Ends", about + time(job.end)),
      job.due && fact("Due", time(job.due)),
      fact("Cycle", `${about}${tenths(job.cycle_seconds)} s`),
      job.boards_per_panel > 1 && fact("Panel", `${job.boards_per_panel} up`),
    ),
  ];
}

function activity(job) {
  if (!live.line.status.up) return badge("bad", "✕ Line stopped");
  if (job.running) return badge("good", "▶ Running");
  if (job.changing_over) return badge("good", "Changing over");
  return job.waits_until
    ? badge("warn", `Not before ${time(job.waits_until)}`)
    : badge("quiet", "To start");
}

export function nextJobs({ jobs, job_count: total }, shown) {
  if (jobs.length < 2) return empty("Nothing more is planned.");
  const more = total - jobs.length;
  return [
    h(
      "ol",
      jobs.slice(1).map((job) => h("li", { "data-key": jobKey(job) }, nextJob(job, job === shown))),
    ),
    more > 0 && empty(`and ${whole(more)} more`),
  ];
}

function nextJob(job, isShown) {
  const reels = sum(job.machines.map((each) => each.put_on.length + each.move.length));
  const change = job.changeover_seconds
    ? joined(`change ${duration(job.changeover_seconds * 1000)}`, reels > 0 && count(reels, "reel"))
    : "no changeover";
  return h(
    "button",
    { "data-action": "choose", "data-job": jobKey(job), "aria-pressed": String(isShown) },
    h("time", time(job.start)),
    h("span", h("b", job.order), " ", `${whole(job.quantity)} × ${boardAndSide(job)}`),
    h(
      "small",
      joined(change, job.waits_until && `not before ${time(job.waits_until)}`, job.late && "late"),
    ),
  );
}
