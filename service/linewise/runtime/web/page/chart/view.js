// Which stretch of time the chart shows. It follows the clock until the user moves it.

import { DAY, HOUR, ms } from "../lib/time.js";
import { foldsOf, warping } from "./folds.js";

export const SPANS = new Map([
  ["8h", 8 * HOUR],
  ["24h", DAY],
  ["2d", 2 * DAY],
  ["7d", 7 * DAY],
  ["all", null],
]);
const LEAST_PAST_SHARE = 0.02;
const MOST_PAST_SHARE = 0.16;
const PAN_SHARE = 0.5;
const CREASE_SHARE = 0.007;

// These are kept in the address, so that a display comes back as it was left.
const asked = new URLSearchParams(location.search);
export const view = {
  span: SPANS.has(asked.get("span")) ? asked.get("span") : "2d",
  folded: asked.get("fold") !== "no",
  start: null,
};

let shown = null;

export const shownScale = () => shown;

export function changeView(change) {
  Object.assign(view, change);
  if (!SPANS.get(view.span)) view.start = null;
  history.replaceState(null, "", `?span=${view.span}${view.folded ? "" : "&fold=no"}`);
}

/** By half a screen, or with 0 back to the present. */
export function pan(direction) {
  if (shown) view.start = direction ? shown.unwarp(shown.warpedAt(direction * PAN_SHARE)) : null;
}

/** Move to the first of these intervals, unless one of them is in sight. */
export function reveal(intervals) {
  if (!shown || intervals.length === 0 || intervals.some(shown.overlaps)) return;
  const first = shown.warp(Math.min(...intervals.map(([from]) => from)));
  view.start = shown.unwarp(first - LEAST_PAST_SHARE * shown.length);
}

/** The stretch to draw now, with the means to place things on it. */
export function currentScale(plan, past, now) {
  const folds = view.folded ? foldsOf(plan, past) : [];
  const lastEnd = Math.max(now + 8 * HOUR, ...plan.runs.map((run) => ms(run.end)));
  const span = SPANS.get(view.span) ?? (lastEnd - now) * (1 + 2 * LEAST_PAST_SHARE);
  const working = workingLength(folds, now, span);
  const clock = warping(folds, CREASE_SHARE * working);
  const { warp, unwarp } = clock;
  const oldest = Math.min(now, ...(past?.built ?? []).map(({ start }) => ms(start)));
  const history = Math.min(warp(now) - warp(oldest), MOST_PAST_SHARE * working);
  const length = Math.max(working, warp(now + span) - warp(now)) + history;
  const margin = LEAST_PAST_SHARE * length;
  const latest = unwarp(warp(Math.max(lastEnd, ms(plan.horizon_end))) - PAN_SHARE * length);
  const present = unwarp(warp(now) - history - margin);
  if (view.start !== null) {
    view.start = Math.max(Math.min(view.start, latest), unwarp(warp(oldest) - margin));
    if (Math.abs(warp(view.start) - warp(present)) < margin) view.start = null;
  }
  const start = view.start ?? present;
  shown = { ...scale(start, unwarp(warp(start) + length), warp), ...clock, folds, now };
  return shown;
}

/** What is left of a span once it is folded. Before a weekend, it reaches on to the next shifts. */
function workingLength(folds, now, span) {
  const { warp } = warping(folds, 1);
  const least = Math.min(Math.max(span / 3, 8 * HOUR), 16 * HOUR);
  return Math.max(warp(now + span) - warp(now), least);
}

/** Its `length` is on the warped clock. */
export function scale(start, end, warp) {
  const length = warp(end) - warp(start);
  const share = (instant) => Math.min(1, Math.max(0, (warp(instant) - warp(start)) / length));
  const css = (fraction) => `${(fraction * 100).toFixed(3)}%`;
  return {
    start,
    end,
    length,
    share,
    warpedAt: (fraction) => warp(start) + fraction * length,
    overlaps: ([from, to]) => to > start && from < end,
    clip: ([from, to]) => [Math.max(from, start), Math.min(to, end)],
    at: (instant) => `left:${css(share(instant))}`,
    over: ([from, to]) => `left:${css(share(from))};width:${css(share(to) - share(from))}`,
  };
}
