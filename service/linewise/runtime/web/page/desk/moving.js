// Moving a run on the chart, with a pointer or the keyboard. Either ends in a proposed pin.

import { shownScale } from "../chart/view.js";
import { mayChange } from "../lib/changes.js";
import { byId } from "../lib/dom.js";
import { ms } from "../lib/time.js";
import { live } from "../live.js";
import { queueOn } from "../plan.js";
import { propose, proposedPlan } from "./proposal.js";

const LEAST_DRAG_PIXELS = 6;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/**
 * Where the run in hand would go: {order, line, ahead}. `ahead` is the order that it would follow,
 * null to go next, or undefined for any turn.
 */
let move = null;
let redraw = () => {};

export const moveInHand = () => move;
export const canMove = () => mayChange(live) && live.connection === "live" && !proposedPlan();

export function turnInWords({ line, ahead }) {
  if (ahead === undefined) return `to ${line}`;
  return ahead === null ? `to ${line}, to go next` : `to ${line}, after ${ahead}`;
}

/** A title and an event. */
export function pinning({ order, line, ahead }) {
  const turn = ahead === null ? { first: true } : { after: ahead };
  const event = { type: "order.pinned", order, line, ...turn };
  return [`Pin ${order} ${turnInWords({ line, ahead })}`, event];
}

export function setUpMoving(onChange) {
  redraw = onChange;
  byId("chart").addEventListener("pointerdown", beginDrag);
  byId("chart").addEventListener("keydown", onKey);
  byId("chart").addEventListener("focusout", () => hold(null));
}

function hold(place) {
  if (JSON.stringify(place) === JSON.stringify(move)) return;
  move = place;
  byId("moving").textContent = move ? `${move.order} ${turnInWords(move)}` : "";
  redraw();
}

function finish() {
  const chosen = move;
  hold(null);
  if (!chosen) return;
  const [title, event] = pinning(chosen);
  propose(title, [event]);
}

function beginDrag(down) {
  const order = down.target.closest(".run")?.dataset.order;
  if (order === undefined || down.button !== 0 || !canMove()) return;
  const drag = new AbortController();
  const on = (type, listener) =>
    addEventListener(type, listener, { signal: drag.signal, capture: true });
  let hasMoved = false;
  const end = (act) => {
    act();
    setTimeout(() => drag.abort()); // After the click that a release brings.
  };
  on("pointermove", (event) => {
    hasMoved ||= Math.hypot(event.x - down.x, event.y - down.y) >= LEAST_DRAG_PIXELS;
    if (hasMoved && event.buttons) hold(placeAt(event, order));
  });
  on("pointerup", () => end(finish));
  on("pointercancel", () => end(() => hold(null)));
  on("keydown", ({ key }) => key === "Escape" && end(() => hold(null)));
  on("click", (event) => hasMoved && event.stopPropagation());
}

/** On a line's name, any turn will do. */
function placeAt({ x, y }, order) {
  const row = document.elementsFromPoint(x, y).find((each) => each.matches(".row"));
  if (!row) return null;
  const [line, track] = [row.dataset.key, row.querySelector(".track").getBoundingClientRect()];
  if (x < track.left) return { order, line };
  return placeBefore(shownScale().warpedAt((x - track.left) / track.width), order, line);
}

function placeBefore(warped, order, line) {
  const ahead = queueOn(live.plan, line, order).findLast((run) => middleOf(run) < warped);
  return { order, line, ahead: ahead?.order ?? null };
}

function middleOf(run) {
  const { warp } = shownScale();
  return (warp(ms(run.passes.at(-1).start)) + warp(ms(run.end))) / 2;
}

function onKey(event) {
  const bar = event.target.closest(".run");
  const arrow = ARROWS[event.key];
  if (move && event.key === "Enter") finish();
  else if (move && event.key === "Escape") hold(null);
  else if (bar && arrow && (move || event.shiftKey) && canMove())
    hold(stepped(move ?? placeOf(bar), arrow));
  else if (bar && arrow) neighbour(bar, arrow)?.focus();
  else return;
  event.preventDefault();
  event.stopPropagation();
}

function placeOf(bar) {
  const [{ order }, line] = [bar.dataset, bar.closest(".row").dataset.key];
  const run = live.plan.runs.find((each) => each.order === order && each.line === line);
  return placeBefore(middleOf(run), order, line);
}

function stepped({ order, line, ahead }, [along, across]) {
  const within = (list, index) => list[Math.min(Math.max(index, 0), list.length - 1)];
  const queue = queueOn(live.plan, line, order);
  if (along) {
    const turns = [null, ...new Set(queue.map((run) => run.order))];
    return { order, line, ahead: within(turns, turns.indexOf(ahead) + along) };
  }
  const lines = live.plan.lines.map((each) => each.line);
  const leader = queue.findLast((run) => run.order === ahead);
  const warped = leader ? shownScale().warp(ms(leader.end)) : -Infinity;
  return placeBefore(warped, order, within(lines, lines.indexOf(line) + across));
}

/** The next bar along the line, or the nearest one on the next line that has any. */
function neighbour(bar, [along, across]) {
  const barsOf = (row) =>
    [...row.querySelectorAll(".run")].sort((a, b) => a.offsetLeft - b.offsetLeft);
  const rows = [...byId("chart").querySelectorAll(".row:has(.run)")];
  const row = rows[rows.indexOf(bar.closest(".row")) + across];
  const bars = row ? barsOf(row) : [];
  if (along) return bars[bars.indexOf(bar) + along];
  return bars.findLast((each) => each.offsetLeft <= bar.offsetLeft) ?? bars[0];
}
