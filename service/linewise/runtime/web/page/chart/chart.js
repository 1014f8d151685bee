// The Gantt chart: a row for each line.

import { turnInWords } from "../desk/moving.js";
import { badge, byId, classes, empty, h, render } from "../lib/dom.js";
import { ms, when } from "../lib/time.js";
import { percent } from "../lib/words.js";
import { isUnknown, lineAddress, ordersOf, runsOn } from "../plan.js";
import { axis } from "./axis.js";
import { runBars, stopBars } from "./bars.js";
import { familiesOf, familyBrackets } from "./families.js";
import { interval } from "./intervals.js";
import { pastBars } from "./past.js";
import { changeView, currentScale, pan, reveal, SPANS, view } from "./view.js";

let lastChosen = null;

export function setUpChart(redraw) {
  const onButton = (id, act) =>
    byId(id).addEventListener("click", ({ target }) => {
      if (!target.value) return;
      act(target.value);
      redraw();
    });
  onButton("spans", (span) => changeView({ span }));
  onButton("fold", () => changeView({ folded: !view.folded }));
  onButton("pan", (direction) => pan(Number(direction)));
  addEventListener("resize", redraw);
}

/** With `choice.proposed`, it shows that plan and marks the runs that have another place in it. */
export function drawChart(live, choice) {
  const [plan, { status, past }] = [choice.proposed ?? live.plan, live];
  const now = ms(status.now);
  const chosen = ordersOf(plan).get(choice.order);
  if (chosen && choice.order !== lastChosen) reveal(chosen.runs.map(interval));
  lastChosen = choice.order;

  const scale = currentScale(plan, past, now);
  const chart = byId("chart");
  const room = chart.clientWidth / parseFloat(getComputedStyle(chart).fontSize) - 9;
  const { labels, rules } = axis(scale, room);
  const marker = (kind, instant, title) =>
    scale.overlaps([instant, instant]) && h(`i.${kind}`, { style: scale.at(instant), title });
  chart.classList.toggle("movable", choice.canMove);
  chart.style.setProperty("--rows", plan.lines.length);
  render(
    chart,
    h("div.axis", labels),
    plan.lines.map((line) => row(live, plan, line, scale, choice)),
    h("div.rules", rules),
    h(
      "div.markers",
      marker("now", now, "Now"),
      chosen?.due && marker("due", chosen.due, `Due ${when(chosen.due)}`),
      plan.runs.length === 0 && empty(whyEmpty(plan)),
    ),
  );
  render(byId("spans"), [...SPANS.keys()].map(spanButton));
  byId("fold").ariaPressed = String(view.folded);
}

function row(live, plan, line, scale, choice) {
  const runs = runsOn(plan, line);
  const families = familiesOf(plan, runs);
  const move = choice.move?.line === line.line && choice.move;
  const marksOf = (run) => {
    const family = families.findIndex((each) => each.includes(run));
    return {
      [`tint-${family % 2}`]: family >= 0,
      "in-hand": run.order === choice.move?.order,
      altered: plan !== live.plan && isAltered(run, live.plan),
    };
  };
  return h(
    "div.row",
    {
      "data-key": line.line,
      role: "group",
      "aria-label": `Line ${line.line}`,
      class: classes({ target: move }),
    },
    lineName(line, live.status),
    h(
      "div.track",
      stopBars(line, scale),
      pastBars(live.past, plan, line, scale),
      runBars(line, runs, scale, choice, marksOf),
      familyBrackets(families, scale),
      move && caret(move, runs, scale),
    ),
  );
}

/** Whether it is new to its line, or has newly been pinned or made late. */
function isAltered(run, before) {
  const old = ordersOf(before)
    .get(run.order)
    ?.runs.find(({ line }) => line === run.line);
  const isMoved = run.turn_pinned && old?.start !== run.start && !old?.turn_pinned;
  return !old || isMoved || old.pinned !== run.pinned || run.late > old.late;
}

function caret(move, runs, scale) {
  const leader = runs.findLast(({ order, running }) =>
    move.ahead ? order === move.ahead : running,
  );
  const instant = move.ahead === undefined ? scale.start : leader ? ms(leader.end) : scale.now;
  return h(
    "i.caret",
    { style: scale.at(instant), class: classes({ leftwards: scale.share(instant) > 0.6 }) },
    h("span", `${move.order} ${turnInWords(move)}`),
  );
}

function lineName(line, status) {
  const marks = line.machines.map((each) =>
    machineMark(each, isUnknown(status, line.line, each.machine)),
  );
  return h(
    "div.line-name",
    h(
      "b",
      h(
        "a",
        { href: lineAddress(line.line), title: `The operator’s page of ${line.line}` },
        line.line,
      ),
    ),
    h("small", { title: "Of its working time within the horizon" }, `${percent(line.load)} full`),
    line.up ? h("span.machines", marks) : badge("bad", "✕ Down"),
  );
}

function machineMark({ machine, up }, isSilent) {
  const [state, sign] = isSilent ? ["unknown", "?"] : up ? ["up", ""] : ["down", "✕"];
  const title = `${machine} is ${state}`;
  return h(`i.${state}`, { title, role: "img", "aria-label": title }, sign);
}

function spanButton(span) {
  const name = span === "all" ? "All" : span.replace(/\d+/, "$& ");
  return h("button", { value: span, "aria-pressed": String(span === view.span) }, name);
}

function whyEmpty(plan) {
  return plan.unplanned.length
    ? "No order can be planned. The reasons are under Needs attention."
    : "No open orders. Upload some, or send them with linewise send or over MQTT.";
}
