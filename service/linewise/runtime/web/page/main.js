// Wires the page: what the service says and what the user has chosen, to the parts that draw it.

import { drawChart, setUpChart } from "./chart/chart.js";
import { drawDemo, setUpDemo } from "./demo.js";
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

const choice = { order: null, search: "" };

function drawPresent() {
  drawHeader(live);
  drawToken(live);
  drawDemo(live);
  if (!live.plan) return;
  drawChart(live, choice);
  drawLines(live);
}

function drawAll() {
  drawPresent();
  if (live.recent) drawEvents(live);
  if (!live.plan) return;
  drawAttention(live, choice);
  drawOrders(live, choice);
  drawDetails(live, choice);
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
  if (key === "Escape" && !document.querySelector("dialog[open]")) choose({ order: null });
});
byId("search").addEventListener("input", ({ target }) => choose({ search: target.value }));
byId("progress").addEventListener("change", ({ target }) => {
  live.wantsProgress = target.checked;
  pollNow();
});

setUpChart(drawPresent);
setUpToken(pollNow);
setUpDemo(live);
setUpWhatIf(live);
follow((changed) => {
  if (changed.includes("plant")) useZone(live.plant.timezone, live.status.now);
  if (changed.length) drawAll();
  else drawPresent();
});
