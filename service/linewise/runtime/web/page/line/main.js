// Wires the operator's page of one line.

import { onActions } from "../lib/dialog.js";
import { badge, byId, empty, h, render } from "../lib/dom.js";
import { clock, day, useZone, when } from "../lib/time.js";
import { joined } from "../lib/words.js";
import { follow, live } from "../live.js";
import { drawConnection } from "../panels/header.js";
import { lineAddress, unknownOn } from "../plan.js";
import { drawToken, lock, lockButton, setUpToken, unlock } from "../token.js";
import { changeover } from "./changeover.js";
import { controls, setUpControls, startOutOfTurn } from "./controls.js";
import { jobKey, jobNow, nextJobs } from "./jobs.js";

const id = new URLSearchParams(location.search).get("id");
let chosenKey = null;

const exists = () => live.plant?.lines.some((line) => line.id === id);

function sources(status) {
  const version = exists() && status.revision ? `${status.revision} ${status.sequence}` : null;
  return [
    { name: "plant", path: "plant", version: status.plant_fingerprint },
    { name: "line", path: `line?id=${encodeURIComponent(id)}`, version, isOptional: true },
  ];
}

/** The job whose list has ticks, as it was last seen. A new plan must not take it away unseen. */
let ticked = null;

const coming = () => live.line.jobs.find((job) => job.machines.length);
const find = (key) => live.line.jobs.find((job) => jobKey(job) === key);

/** The one that the operator has picked or begun on, or else the next to need a changeover. */
function shownJob() {
  const current = ticked && find(jobKey(ticked));
  if (current?.machines.length === 0) ticked = null;
  else if (current && current === coming()) ticked = current;
  return find(chosenKey) ?? ticked ?? coming();
}

function draw() {
  drawConnection(live, id);
  drawToken(live);
  if (!live.plant) return;
  const { status, line } = live;
  render(byId("clock"), h("b", day(status.now), " ", clock(status.now)));
  render(byId("lock"), lockButton(live));
  render(byId("line-name"), exists() ? `Line ${id}` : "Choose a line");
  byId("work").hidden = !exists() || !line;
  render(
    byId("choice"),
    !exists() && live.plant.lines.map((each) => h("a", { href: lineAddress(each.id) }, each.id)),
  );
  if (byId("work").hidden) return;
  const unknown = unknownOn(status, id).map(({ machine, reason }) =>
    h("p.note", badge("quiet", "? Unknown"), ` ${machine ?? id}: ${reason}`),
  );
  const [first] = line.jobs;
  render(byId("now"), first ? jobNow(first) : empty("Nothing is planned for this line."), unknown);
  render(byId("controls"), controls());
  render(byId("next"), nextJobs(line, shownJob()));
  render(byId("changeover"), changeover(shownJob(), line.jobs));
  render(
    byId("printed"),
    joined(status.site, `plan revision ${line.revision}`, `printed ${when(status.now)}`),
  );
}

onActions({
  lock,
  unlock,
  print: () => print(),
  choose: ({ job }) => {
    chosenKey = job === chosenKey ? null : job;
    draw();
  },
  forget: () => {
    ticked = null;
    draw();
  },
  jump: () => startOutOfTurn(shownJob()),
});
byId("changeover").addEventListener("change", () => {
  if (shownJob() === coming()) ticked = coming();
});
setUpToken();
setUpControls(draw);
follow(sources, (changed) => {
  if (changed.includes("plant")) useZone(live.plant.timezone, live.status.now);
  draw();
});
