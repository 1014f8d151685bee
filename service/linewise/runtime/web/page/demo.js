// The two buttons that only `linewise demo` has.

import { explain, post } from "./lib/api.js";
import { toast } from "./lib/dialog.js";
import { byId, h, render } from "./lib/dom.js";
import { sentence } from "./lib/words.js";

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
  const failure = (error) => ({ detail: `${sentence(explain(error))}.` });
  toast((await post(`demo/${name}`, request).catch(failure)).detail);
}
