// The two buttons that only `linewise demo` has.

import { explain, post } from "./lib/api.js";
import { byId, h, render } from "./lib/dom.js";
import { sentence } from "./lib/words.js";

const TOAST_MS = 6000;
let toastTimer;

export function setUpDemo(live) {
  const form = byId("stop-form");
  byId("rush").addEventListener("click", () => act("rush-order", {}));
  byId("open-stop").addEventListener("click", () => {
    const working = live.plan.lines.flatMap((line) => line.machines).filter(({ up }) => up);
    const option = ({ machine }) => h("option", { value: machine, "data-key": machine }, machine);
    render(form.elements.machine, working.map(option));
    byId("stop").showModal();
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    byId("stop").close();
    const { machine, hours } = form.elements;
    act("stop-machine", { machine: machine.value, minutes: hours.valueAsNumber * 60 });
  });
}

export function drawDemo({ status, plan, connection }) {
  for (const button of [byId("open-stop"), byId("rush")]) {
    button.hidden = !status?.demo;
    button.disabled = !plan || connection !== "live";
  }
}

async function act(name, request) {
  const { detail } = await post(`demo/${name}`, request).catch((error) => ({
    detail: `${sentence(explain(error))}.`,
  }));
  const toast = Object.assign(byId("toast"), { textContent: detail, hidden: false });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (toast.hidden = true), TOAST_MS);
}
