// Wires the page: what the service says and what the user has chosen, to the parts that draw it.

import { drawChart, setUpChart } from "./chart/chart.js";
import { drawDemo, setUpDemo } from "./demo.js";
import { drawDesk, setUpDesk } from "./desk/desk.js";
import { markOutdated } from "./desk/effects.js";
import { canMove, moveInHand, setUpMoving } from "./desk/moving.js";
import { drawProposal, drop, proposedPlan, setUpProposal } from "./desk/proposal.js";
import { byId } from "./lib/dom.js";
import { useZone } from "./lib/time.js";
import { follow, live, pollNow } from "./live.js";
import { drawAttention } from "./panels/attention.js";
import { drawDetails } from "./panels/details.js";
import { drawEvents } from "./panels/events.js";
import { drawHeader } from "./panels/header.js";
import { drawLines } from "./panels/lines.js";
import { drawOrders } from "./panels/orders.js";
import { drawToken, setUpToken } from "./token.js";
import { setUpWhatIf } from "./whatif/form.js";

const EVENTS_FETCHED = 60;
const PAST_REFRESH_MS = 5000;

const choice = { order: null, search: "" };
let past = { version: null, askedAt: 0 };

function sources(status) {
  const news = `${status.sequence} ${status.revision}`;
  if (past.version !== news && Date.now() - past.askedAt > PAST_REFRESH_MS) {
    past = { version: news, askedAt: Date.now() };
  }
  return [
    { name: "plant", path: "plant", version: status.plant_fingerprint },
    { name: "plan", path: "plan", version: status.revision },
    { name: "validation", path: "validation", version: status.validation_revision },
    { name: "past", path: "past", version: past.version, isOptional: true },
    {
      name: "recent",
      path: `events?limit=${EVENTS_FETCHED}&progress=${live.wantsProgress}`,
      version: `${news} ${live.wantsProgress}`,
      isOptional: true,
    },
  ];
}

function drawSchedule() {
  if (!live.plan) return;
  drawChart(live, { ...choice, proposed: proposedPlan(), move: moveInHand(), canMove: canMove() });
}

function drawPresent() {
  drawHeader(live);
  drawToken(live);
  drawDemo(live);
  if (!live.plan) return;
  drawSchedule();
  drawLines(live);
  drawDesk();
  drawAttention(live, choice);
  drawDetails(live, choice);
  markOutdated(live);
}

function drawAll() {
  drawPresent();
  if (live.recent) drawEvents(live);
  if (!live.plan) return;
  drawOrders(live, choice);
  drawProposal();
}

function choose(change) {
  Object.assign(choice, change);
  drawAll();
}

document.addEventListener("click", ({ target }) => {
  const order = target.closest("[data-order]")?.dataset.order;
  if (order !== undefined) choose({ order: order === choice.order ? null : order });
});
document.addEventListener("keydown", ({ key }) => {
  if (key === "Escape" && !document.querySelector("dialog[open]") && !drop())
    choose({ order: null });
});
byId("search").addEventListener("input", ({ target }) => choose({ search: target.value }));
byId("progress").addEventListener("change", ({ target }) => {
  live.wantsProgress = target.checked;
  pollNow();
});

setUpChart(drawSchedule);
setUpMoving(drawSchedule);
setUpProposal(drawAll);
setUpDesk();
setUpToken();
setUpDemo(live);
setUpWhatIf(live);
follow(sources, (changed) => {
  if (changed.includes("plant")) useZone(live.plant.timezone, live.status.now);
  if (changed.length) drawAll();
  else drawPresent();
});
