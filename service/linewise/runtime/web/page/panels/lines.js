// A card for each line: what it is doing, and how its first run loads its machines.

import { changeoverParts, interval, pausesOf } from "../chart/intervals.js";
import { badge, byId, h, render } from "../lib/dom.js";
import { briefly, ms } from "../lib/time.js";
import { joined } from "../lib/words.js";
import { runsOn, unknownOn } from "../plan.js";
import { cycleCheck, machineLoads, sidesOf } from "./loads.js";

export function drawLines(live) {
  render(
    byId("lines"),
    live.plan.lines.map((line) => card(live, line, runsOn(live.plan, line))),
  );
}

function card(live, line, runs) {
  const [run] = runs;
  const job = run ? joined(run.order, run.board, sidesOf(live.plan, run)) : "Nothing planned";
  const isUnknown = unknownOn(live.status, line.line).some(({ machine }) => machine === null);
  const state = isUnknown ? badge("quiet", "? Unknown") : activity(line, runs, ms(live.status.now));
  return h(
    "article.card",
    { "data-key": line.line },
    h("div.title", h("h3", line.line), state),
    h("p.job", { title: job }, job),
    machineLoads(live, line, run),
    run && cycleCheck(live, run),
  );
}

/** Only the floor's reports make a line "running". The rest is what the plan expects. */
function activity(line, runs, now) {
  const until = (end) => (end ? ` until ${briefly(end, now)}` : "");
  const isNow = ([from, to]) => from <= now && now < to;
  if (!line.up) return badge("bad", `✕ Down${until(line.until)}`);
  const pause = line.downtime.find((stop) => stop.machine === null && isNow(interval(stop)));
  if (pause?.cause === "outage") return badge("bad", `✕ Stopped${until(pause.end)}`);
  if (pause?.cause === "maintenance") return badge("warn", `Maintenance${until(pause.end)}`);
  if (pause) return badge("quiet", `Off shift${until(pause.end)}`);
  const run = runs.find((each) => ms(each.end) > now);
  if (!run || ms(run.start) > now) return badge("quiet", `Idle${until(run?.start)}`);
  const changeovers = run.passes.flatMap((pass) => changeoverParts(pass, pausesOf(line)));
  if (run.running && !changeovers.some(isNow)) return badge("good", "▶ Running");
  return badge("quiet", run.running ? "Changeover" : "To start");
}
