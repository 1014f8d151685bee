// The planner's buttons, and what each does.

import { download } from "../lib/api.js";
import { mayChange } from "../lib/changes.js";
import { onActions, openDialog } from "../lib/dialog.js";
import { byId, h, render } from "../lib/dom.js";
import { live } from "../live.js";
import { chooseRepair, reportStop, stationsOf } from "../stops.js";
import { lock, lockButton, unlock } from "../token.js";
import { addOrder, changeOrder, correctCount, moveOrder } from "./orders.js";
import { askForPromise } from "./promise.js";
import { propose } from "./proposal.js";
import { findRemedies } from "./remedies.js";
import { uploadOrders } from "./upload.js";

const SHEETS = {
  schedule: "Schedule",
  changeovers: "Changeovers",
  kitting: "Kitting",
  shortages: "Shortages",
};

export function setUpDesk() {
  const proposing =
    (verb, type) =>
    ({ id }) =>
      propose(`${verb} ${id}`, [{ type, order: id }]);
  onActions({
    add: addOrder,
    upload: uploadOrders,
    promise: askForPromise,
    count: correctCount,
    stop: () => reportStop(live.plan.lines),
    repair: () => chooseRepair(live.plan.lines),
    downloads: offerDownloads,
    download: ({ id }) => download(`export/${id}`),
    remedies: findRemedies,
    change: changeOrder,
    move: moveOrder,
    unpin: proposing("Unpin", "order.unpinned"),
    hold: proposing("Hold", "order.held"),
    resume: proposing("Resume", "order.resumed"),
    cancel: proposing("Cancel", "order.cancelled"),
    lock,
    unlock,
  });
}

const action = (name, words, id, more) =>
  h("button", { "data-action": name, "data-key": name, "data-id": id, ...more }, words);

export function drawDesk() {
  const isAnythingDown = stationsOf(live.plan.lines).some(({ up }) => !up);
  const changes = [
    action("add", "Add an order…"),
    action("upload", "Upload orders…"),
    action("count", "Correct a count…"),
    action("stop", "Report a stop…"),
    isAnythingDown && action("repair", "Report a repair…"),
  ];
  render(
    byId("desk"),
    action("promise", "Promise a date…"),
    mayChange(live) && changes,
    action("downloads", "Download…"),
    lockButton(live),
  );
  byId("desk").inert = live.connection !== "live";
}

export function orderActions({ id, late, unplannedUnits, held, runs }) {
  const changes = [
    action("change", "Change…", id),
    !held && action("move", "Move…", id),
    runs.some((run) => run.pinned) && action("unpin", "Unpin", id),
    held ? action("resume", "Resume", id) : action("hold", "Hold", id),
    action("count", "Count…", id),
    action("cancel", "Cancel order", id),
  ];
  const isInTrouble = (late || unplannedUnits > 0) && !held;
  return h(
    "div.actions",
    isInTrouble && action("remedies", "Remedies…", id),
    mayChange(live) && changes,
  );
}

function offerDownloads() {
  const file = (name, words, label) => action("download", words, name, { "aria-label": label });
  const row = ([kind, name]) =>
    h(
      "li",
      h("span", name),
      file(`${kind}.xlsx`, "Excel", `${name} as Excel`),
      file(`${kind}.csv`, "CSV", `${name} as CSV`),
    );
  const all = h(
    "li",
    h("span", "All, with each machine’s feeders and placements"),
    file("sheets.zip", "Zip"),
  );
  openDialog(
    "Download from the live plan",
    h("ul.downloads", Object.entries(SHEETS).map(row), all),
  );
}
