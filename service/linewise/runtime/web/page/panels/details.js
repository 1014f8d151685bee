// The chosen order, run by run.

import { orderActions } from "../desk/desk.js";
import { byId, h, render } from "../lib/dom.js";
import { when } from "../lib/time.js";
import { count, duration, joined, sentence, sum, whole } from "../lib/words.js";
import { ordersOf, troubleBadges } from "../plan.js";
import { cycleCheck, machineLoads, sidesOf } from "./loads.js";
import { reelChanges, shortageInWords } from "./reels.js";

export function drawDetails(live, choice) {
  const order = ordersOf(live.plan).get(choice.order);
  byId("details").hidden = !order;
  if (!order) return;
  const close = h("button.close", { "data-order": order.id, "aria-label": "Close" }, "×");
  const summary = joined(
    `${whole(order.remaining)} × ${order.board} to build`,
    order.built && `${whole(order.built)} built`,
    order.priority !== "normal" && `${order.priority} priority`,
    order.due && `due ${when(order.due)}`,
  );
  render(
    byId("details"),
    h("div.heading", h("h2", order.id), troubleBadges(order), close),
    orderActions(order),
    h(
      "ul.items.scrolls",
      h(
        "li",
        h("p", summary),
        order.reasons.map((reason) => h("p.note", sentence(reason))),
        order.shortages.map((shortage) => h("p.note", shortageInWords(shortage))),
      ),
      order.runs.map((run) => runItem(live, run)),
    ),
  );
}

function runItem(live, run) {
  const line = live.plan.lines.find((each) => each.line === run.line);
  const changeover = sum(run.passes.map((pass) => pass.changeover_seconds)) * 1000;
  const moves = sum(run.passes.map((pass) => pass.feeder_moves));
  const facts = joined(
    changeover ? `Changeover ${duration(changeover)}` : "No changeover",
    moves && count(moves, "feeder move"),
    sidesOf(live.plan, run),
    run.pinned && (run.turn_pinned ? "pinned to this turn" : "pinned"),
    run.passes.some((pass) => pass.estimated) && "its time is an estimate",
    `cost ${whole(run.cost)}`,
  );
  return h(
    "li",
    h("p.strong", `${count(run.quantity, "board")} on ${run.line}`, run.running && ", running"),
    h("p", `${when(run.start)} to ${when(run.end)}`),
    h("p.note", facts),
    run.passes.map((pass) => reelChanges(pass, run.passes.length > 1)),
    machineLoads(live, line, run),
    cycleCheck(live, run),
  );
}
