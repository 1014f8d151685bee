// A changeover as lists to tick off: by machine, the reels to take off, move and put on.

import { mayChange } from "../lib/changes.js";
import { empty, h } from "../lib/dom.js";
import { count, duration, joined, whole } from "../lib/words.js";
import { live } from "../live.js";
import { boardAndSide, jobKey, time } from "./jobs.js";

const STEPS = {
  take_off: "Take off",
  move: "Move to another slot",
  trolley: "Prepare on the trolley",
  put_on: "Put on",
};

export function changeover(job, jobs) {
  if (!job) return [h("div.heading", h("h2", "Changeover")), empty("No changeover is planned.")];
  const turn = jobs.indexOf(job);
  const facts = joined(
    boardAndSide(job),
    turn > 0 && `after ${jobs[turn - 1].order}`,
    `at ${time(job.start)}`,
    job.changeover_seconds > 0 && duration(job.changeover_seconds * 1000),
  );
  const isOutdated = turn < 0;
  const isItsFirstPass = jobs.findIndex(({ order }) => order === job.order) === turn;
  const mayJump = isOutdated || (turn > 0 && isItsFirstPass);
  return h(
    "div",
    { "data-key": jobKey(job) }, // So that the ticks last until another changeover is shown.
    h(
      "div.heading",
      h("div", h("h2", `Changeover to ${job.order}`), h("p.note", facts)),
      mayJump && mayChange(live) && h("button", { "data-action": "jump" }, "Start out of turn…"),
    ),
    isOutdated &&
      h(
        "p.banner.warn.stopped",
        { role: "alert" },
        "A newer plan no longer has this changeover next.",
        h("button", { "data-action": "forget" }, "Show the new one"),
      ),
    job.from_empty &&
      job.machines.length > 0 &&
      h("p.note.whole", "This is its whole setup. Any other reel in these slots comes off."),
    job.machines.length ? job.machines.map(machine) : empty("It needs no changeover."),
  );
}

function machine(change) {
  const lists = Object.entries(STEPS).filter(([step]) => change[step].length);
  const staying = change.staying > 0 && `${count(change.staying, "reel")} to leave on`;
  return h(
    "article.machine",
    { "data-key": change.machine },
    h(
      "div.title",
      h("h3", change.machine),
      h("span.note", joined(!lists.length && "No change", staying)),
    ),
    h(
      "div.steps",
      lists.map(([step, words]) => list(step, words, change[step])),
    ),
  );
}

function list(step, words, reels) {
  return h(
    `div.${step}`,
    { "data-key": step },
    h("h4", `${words} (${whole(reels.length)})`),
    h(
      "ul",
      reels.map((reel) => h("li", { "data-key": reel.part }, row(reel))),
    ),
  );
}

function row({ part, slot, width, from_slot: from, in_place_of: replaced }) {
  const slots = width > 1 ? `${slot}–${slot + width - 1}` : slot;
  const note = joined(
    from && `from slot ${from}`,
    !slot && width > 1 && `${width} slots wide`,
    replaced && `in place of ${replaced}`,
  );
  return h(
    "label",
    h("input", { type: "checkbox" }),
    slot && h("b.slot", h("small", "slot "), slots),
    h("span", part, note && h("small", note)),
  );
}
