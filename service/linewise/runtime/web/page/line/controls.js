// The operator's buttons: start, count, stop and repair.

import { mayChange, sender } from "../lib/changes.js";
import { ask, onActions, refusal, toast } from "../lib/dialog.js";
import { byId, h } from "../lib/dom.js";
import { whole } from "../lib/words.js";
import { live, pollNow } from "../live.js";
import { reportRepair, reportStop, stationsOf } from "../stops.js";
import { jobKey, time } from "./jobs.js";

const send = sender();
let redraw = () => {};
let failure = null;
let isSending = false;
/** The total that is being entered, and for which job. */
let draft = null;

const jobNow = () => live.line.jobs[0];
const field = () => byId("controls").querySelector("[name=completed]");
const entered = (job) => (draft?.key === jobKey(job) ? draft.total : job.counted);

export function setUpControls(onChange) {
  redraw = onChange;
  onActions({
    begin: () => report(changeoverTo(jobNow()), "The changeover is begun."),
    start: () => report(startOf(jobNow()), `${jobNow().order} is started.`),
    add: ({ boards }) => enter(Math.max(entered(jobNow()) + Number(boards), 0)),
    all: () => enter(jobNow().counted + jobNow().quantity),
    stop: () => reportStop([live.line.status]),
    repair: reportRepair,
  });
  byId("controls").addEventListener("input", () => note(field().valueAsNumber || 0));
  byId("controls").addEventListener("submit", (event) => {
    event.preventDefault();
    const [job, total] = [jobNow(), field().valueAsNumber];
    if (total === job.counted) return;
    report(progress(job, total), `${job.order}: ${whole(total)} counted.`, () => {
      const quantity = Math.max(job.counted + job.quantity - total, 0);
      Object.assign(job, { counted: total, quantity });
      draft = null;
      field()?.form.reset();
    });
  });
}

function enter(total) {
  field().value = total;
  note(total);
}

function note(total) {
  draft = { key: jobKey(jobNow()), total };
  redraw();
}

/** A running total, so that no board can be counted twice. */
function progress(job, completed) {
  const side = job.two_sided ? job.side : undefined;
  const { line } = live.line.status;
  return {
    type: "order.progress",
    order: job.order,
    line,
    side,
    completed,
    correction: completed < job.counted,
  };
}

const startOf = (job) => ({ ...progress(job, job.counted), start: true });
const changeoverTo = ({ order }) => ({
  type: "line.changeover",
  line: live.line.status.line,
  order,
});

async function report(event, done, onTaken) {
  if (isSending) return;
  [isSending, failure] = [true, null];
  redraw();
  try {
    await send(event);
    onTaken?.();
    toast(done);
    pollNow();
  } catch (error) {
    failure = error;
  }
  isSending = false;
  redraw();
}

export function startOutOfTurn(job) {
  const warning = h(
    "p",
    "The plan will follow. The reel list assumes the jobs before it, so check the whole setup.",
  );
  ask(`Start ${job.order} out of turn`, [warning], "Start it", () =>
    send(startOf(job)).then(pollNow),
  );
}

export function controls() {
  const down = stationsOf([live.line.status]).filter(({ up }) => !up);
  const may = mayChange(live);
  const stopped = ({ kind, id, until }) =>
    h(
      "p.banner.bad.stopped",
      h("b", `✕ ${id} is stopped${until ? ` until ${time(until)}` : ""}`),
      may &&
        h(
          "button",
          { "data-action": "repair", "data-kind": kind, "data-id": id },
          "It works again",
        ),
    );
  const job = jobNow();
  const buttons = h(
    "fieldset",
    { disabled: live.connection !== "live" },
    job && !job.running && beginnings(job),
    job && counter(job),
    h("div.outcome", failure && refusal(failure)),
    h("button.big", { "data-action": "stop", "data-key": "stop" }, "Report a stop…"),
  );
  return [down.map(stopped), may && buttons];
}

/** The first stays in its place once pressed, so that a second tap cannot land on the other. */
function beginnings(job) {
  const isToSetUp = job.changeover_seconds > 0 && !job.changing_over;
  const big = (action, isNext, words, disabled) =>
    h(
      isNext ? "button.primary.big" : "button.big",
      { "data-action": action, "data-key": action, disabled },
      words,
    );
  return [
    job.changeover_seconds > 0 && big("begin", isToSetUp, "Begin the changeover", !isToSetUp),
    big("start", !isToSetUp, `Start ${job.order}`),
  ];
}

function counter(job) {
  const [total, panel] = [entered(job), job.boards_per_panel];
  const step = (boards) =>
    h(
      "button",
      { type: "button", "data-action": "add", "data-boards": boards, "data-repeats": true },
      `${boards < 0 ? "−" : "+"}${Math.abs(boards)}`,
    );
  const what = job.portions > 1 ? "Boards through the last pass, in all" : "Boards so far, in all";
  const words = total < job.counted ? `Correct down to ${whole(total)}` : `Report ${whole(total)}`;
  const isIdle = isSending || total === job.counted;
  return h(
    "form.counter",
    { "data-key": jobKey(job) },
    h(
      "label",
      what,
      h("input", {
        name: "completed",
        type: "number",
        min: 0,
        required: true,
        inputmode: "numeric",
        value: job.counted,
      }),
    ),
    [-panel, panel, 10 * panel].map(step),
    h("button", { type: "button", "data-action": "all" }, "All"),
    h("button.primary.big", { "aria-disabled": isIdle && "true" }, words),
  );
}
