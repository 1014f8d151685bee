// The Gantt chart: a row for each line.

import { badge, byId, empty, h, render } from "../lib/dom.js";
import { ms, when } from "../lib/time.js";
import { percent } from "../lib/words.js";
import { ordersOf, runsOn } from "../plan.js";
import { axis } from "./axis.js";
import { runBars, stopBars } from "./bars.js";
import { interval } from "./intervals.js";
import { chooseSpan, currentScale, pan, reveal, SPANS, view } from "./view.js";

let lastChosen = null;

export function setUpChart(redraw) {
  const onButton = (id, act) =>
    byId(id).addEventListener("click", ({ target }) => {
      if (!target.value) return;
      act(target.value);
      redraw();
    });
  onButton("spans", chooseSpan);
  onButton("pan", (direction) => pan(Number(direction)));
  addEventListener("resize", redraw);
}

export function drawChart({ plan, status }, choice) {
  const now = ms(status.now);
  const chosen = ordersOf(plan).get(choice.order);
  if (chosen && choice.order !== lastChosen) reveal(chosen.runs.map(interval));
  lastChosen = choice.order;

  const scale = currentScale(plan, now);
  const chart = byId("chart");
  const room = chart.clientWidth / parseFloat(getComputedStyle(chart).fontSize) - 9;
  const { labels, rules } = axis(scale, room);
  const marker = (kind, instant, title) =>
    scale.overlaps([instant, instant]) && h(`i.${kind}`, { style: scale.at(instant), title });
  chart.style.setProperty("--rows", plan.lines.length);
  render(
    chart,
    h("div.axis", labels),
    plan.lines.map((line) => row(line, runsOn(plan, line), scale, choice)),
    h("div.rules", rules),
    h(
      "div.markers",
      marker("now", now, "Now"),
      chosen?.due && marker("due", chosen.due, `Due ${when(chosen.due)}`),
      plan.runs.length === 0 && empty(whyEmpty(plan)),
    ),
  );
  render(byId("spans"), [...SPANS.keys()].map(spanButton));
}

function row(line, runs, scale, choice) {
  return h(
    "div.row",
    { "data-key": line.line, role: "group", "aria-label": `Line ${line.line}` },
    h(
      "div.line-name",
      h("b", { title: line.line }, line.line),
      h("small", { title: "Of its working time within the horizon" }, `${percent(line.load)} full`),
      line.up ? h("span.machines", line.machines.map(machineMark)) : badge("bad", "✕ Down"),
    ),
    h("div.track", stopBars(line, scale), runBars(line, runs, scale, choice)),
  );
}

function machineMark({ machine, up }) {
  const title = `${machine} is ${up ? "up" : "down"}`;
  return h(up ? "i.up" : "i.down", { title, role: "img", "aria-label": title }, up ? "" : "✕");
}

function spanButton(span) {
  const name = span === "all" ? "All" : span.replace(/\d+/, "$& ");
  return h("button", { value: span, "aria-pressed": String(span === view.span) }, name);
}

function whyEmpty(plan) {
  return plan.unplanned.length
    ? "No order can be planned. The reasons are under Needs attention."
    : "No open orders. Send some with linewise send, or as events over MQTT.";
}
