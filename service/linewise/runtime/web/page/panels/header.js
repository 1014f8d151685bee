// The bar along the top: the main figures, the plant's clock, and whether any of it is current.

import { badge, byId, h, render } from "../lib/dom.js";
import { briefly, clock, day, when } from "../lib/time.js";
import { count, duration, joined, NONE, sentence, sum, tenths, whole } from "../lib/words.js";
import { isUnknown, ordersOf } from "../plan.js";

export function drawConnection(live, subject) {
  const { status, connection } = live;
  document.body.classList.toggle("stale", connection !== "live");
  document.title = joined(
    connection === "lost" && "Not connected",
    subject,
    status?.site,
    "Linewise",
  );
  render(byId("connection"), connectionBadge(live));
  render(byId("banners"), banners(live));
}

export function drawHeader(live) {
  const { status, plant, plan, connection } = live;
  drawConnection(live);
  byId("open-whatif").disabled = !plan || connection !== "live";
  if (!status) return;
  render(byId("site"), status.site);
  render(byId("clock"), h("b", day(status.now), " ", clock(status.now)), pace(status, plant));
  if (!plan) return;
  render(byId("figures"), figures(live));
  render(byId("revision"), revision(plan, status.now));
}

function connectionBadge({ connection, status }) {
  if (connection === "live")
    return status.ready ? badge("good", "● Live") : badge("warn", "! Not ready");
  if (connection === "connecting") return badge("quiet", "○ Connecting");
  return badge("bad", connection === "lost" ? "✕ Not connected" : "✕ Needs a token");
}

function banners({ connection, status, heardAt }) {
  if (connection === "lost") {
    const age =
      heardAt &&
      `This is how things stood at ${when(status.now)}, ${duration(Date.now() - heardAt)} ago. `;
    return h("p.banner.bad", h("b", "No connection to the service. "), age, "Trying again.");
  }
  const problems = connection === "live" ? status.problems : [];
  return problems.map((problem) => h("p.banner.warn", h("b", "! "), sentence(problem)));
}

function pace({ speed }, { timezone }) {
  const simulated = speed === 0 ? "paused" : `${Number(speed.toPrecision(3))}× speed`;
  return h("small", joined(timezone, speed !== 1 && simulated));
}

function figures({ plan, validation, status }) {
  const orders = [...ordersOf(plan).values()];
  const late = orders.filter((order) => order.late).length;
  const unplanned = sum(orders.map((order) => order.unplannedUnits));
  const machines = plan.lines.flatMap((line) => line.machines);
  const known = plan.lines.flatMap(({ line, machines: own }) =>
    own.filter(({ machine }) => !isUnknown(status, line, machine)),
  );
  const up = known.filter((machine) => machine.up).length;
  return [
    figure("Open orders", whole(orders.length)),
    figure("Late", whole(late), late > 0 && "warn"),
    figure("Unplanned boards", whole(unplanned), unplanned > 0 && "bad"),
    figure("Machines up", `${up} of ${machines.length}`, up < known.length && "bad"),
    figure("Plan cost", whole(plan.cost)),
    figure("Validation", verdict(validation), validation?.ok === false && "bad"),
  ];
}

function figure(name, value, tone) {
  return h("div", { class: tone }, h("dt", name), h("dd", value));
}

function verdict(validation) {
  if (!validation) return NONE;
  const failed = validation.runs.filter((run) => !run.ok).length;
  if (validation.ok) return "✓ Passed";
  return failed ? `✕ ${count(failed, "run")}` : "✕ Failed";
}

function revision(plan, now) {
  const gap = plan.gap !== null && `gap to the bound ${tenths(plan.gap * 100)}%`;
  return joined(`Revision ${plan.revision}, made ${briefly(plan.planned_at, now)}`, gap);
}
