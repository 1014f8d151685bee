// Which stretch of time the chart shows. It follows the clock until the user moves it.

import { DAY, HOUR, ms } from "../lib/time.js";

export const SPANS = new Map([
  ["8h", 8 * HOUR],
  ["24h", DAY],
  ["2d", 2 * DAY],
  ["7d", 7 * DAY],
  ["all", null],
]);
const PAST_SHARE = 0.02;
const PAN_SHARE = 0.5;

// The span is kept in the address, so that a display comes back as it was left.
const asked = new URLSearchParams(location.search).get("span");
export const view = { span: SPANS.has(asked) ? asked : "2d", start: null };

let shown = null;

export function chooseSpan(span) {
  Object.assign(view, { span, start: SPANS.get(span) ? view.start : null });
  history.replaceState(null, "", `?span=${span}`);
}

/** By half a screen, or with 0 back to the present. */
export function pan(direction) {
  if (!shown) return;
  view.start = direction ? shown.start + direction * PAN_SHARE * shown.length : null;
}

/** Move to the first of these intervals, unless one of them is in sight. */
export function reveal(intervals) {
  if (!shown || intervals.length === 0 || intervals.some(shown.overlaps)) return;
  view.start = Math.min(...intervals.map(([from]) => from)) - PAST_SHARE * shown.length;
}

/** The stretch to draw now, with the means to place things on it. */
export function currentScale(plan, now) {
  const lastEnd = Math.max(now + 8 * HOUR, ...plan.runs.map((run) => ms(run.end)));
  const length = SPANS.get(view.span) ?? (lastEnd - now) * (1 + 2 * PAST_SHARE);
  const earliest = now - PAST_SHARE * length;
  const latest = Math.max(lastEnd, ms(plan.horizon_end)) - PAN_SHARE * length;
  if (view.start !== null) view.start = Math.min(view.start, latest);
  if (view.start <= earliest) view.start = null;
  const start = view.start ?? earliest;
  shown = { ...scale(start, start + length), now };
  return shown;
}

export function scale(start, end) {
  const length = end - start;
  const share = (instant) => Math.min(1, Math.max(0, (instant - start) / length));
  const css = (fraction) => `${(fraction * 100).toFixed(3)}%`;
  return {
    start,
    end,
    length,
    overlaps: ([from, to]) => to > start && from < end,
    clip: ([from, to]) => [Math.max(from, start), Math.min(to, end)],
    at: (instant) => `left:${css(share(instant))}`,
    over: ([from, to]) => `left:${css(share(from))};width:${css(share(to) - share(from))}`,
  };
}
