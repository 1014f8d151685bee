// The days and hours along the top of the chart, and the lines that run down from them.

import { h } from "../lib/dom.js";
import { clock, DAY, date, day, fromWall, HOUR, toWall } from "../lib/time.js";

const HOUR_STEPS = [1, 2, 3, 6, 12].map((hours) => hours * HOUR);
const DAY_STEPS = [1, 2, 7, 14, 28, 56].map((days) => days * DAY);
const A_MONDAY = 4 * DAY;

/** `room` is the width of the chart, in ems. */
export function axis(scale, room) {
  const fits = (ems) => (step) => (step / scale.length) * room >= ems;
  const dayFits = (ems) => (step) => fits(ems)(step * workingShare(scale));
  const dayStep = DAY_STEPS.find(dayFits(4.5)) ?? DAY_STEPS.at(-1);
  const hourStep = HOUR_STEPS.find(fits(4));
  const name = dayFits(5.8)(dayStep) && dayStep === DAY ? day : date;
  const days = steps(scale, dayStep);
  const isInSight = ([at]) =>
    at >= scale.start && !scale.folds.some(([from, to]) => from <= at && at < to);
  const hours = hourStep ? steps(scale, hourStep).filter(isInSight) : [];
  const label = (kind, text) => (part) =>
    h(`div.${kind}`, { style: scale.over(part) }, h("span", text(part[0])));
  const rule = (kind) => (part) => h(`i.rule.${kind}`, { style: scale.at(part[0]) });
  const fold = (part) => h("i.fold", { style: scale.over(part) });
  return {
    labels: [days.map(label("day", name)), hours.map(label("hour", clock))],
    rules: [
      hours.map(rule("minor")),
      days.slice(1).map(rule("major")),
      scale.folds.filter(scale.overlaps).map(fold),
    ],
  };
}

/** How much of its fullest day is left unfolded. */
function workingShare(scale) {
  return (
    Math.max(...steps(scale, DAY).map(([from, to]) => scale.warp(to) - scale.warp(from))) / DAY
  );
}

/** Steps on the plant's clocks, so a day may last 23 or 25 hours. */
function steps(scale, step) {
  const parts = [];
  let wall = Math.floor((toWall(scale.start) - A_MONDAY) / step) * step + A_MONDAY;
  for (; fromWall(wall) < scale.end; wall += step) {
    parts.push([fromWall(wall), fromWall(wall + step)]);
  }
  return parts.filter(([from, to]) => from < to);
}
