// The what-if form: a scenario of one or more steps, sent off and answered.

import { explain, post } from "../lib/api.js";
import { byId, empty, h, render } from "../lib/dom.js";
import { valuesOf } from "../lib/fields.js";
import { sentence } from "../lib/words.js";
import { answer } from "./answer.js";
import { STEPS } from "./steps.js";

const GROUP_NAMES = { events: "On the floor", changes: "In the plant" };

export function setUpWhatIf(live) {
  const steps = byId("steps");
  const addStep = () => steps.append(stepRow(live));
  byId("open-whatif").addEventListener("click", () => {
    if (steps.children.length === 0) addStep();
    for (const row of steps.children) refreshChoices(row, live);
    byId("whatif").showModal();
  });
  byId("add-step").addEventListener("click", addStep);
  byId("scenario").addEventListener("input", markAnswerOutdated);
  byId("scenario").addEventListener("submit", (event) => {
    event.preventDefault();
    simulate(scenario([...steps.children], live));
  });
}

const markAnswerOutdated = () => byId("answer").classList.add("outdated");

function stepRow(live) {
  const groups = Object.entries(STEPS).map(([list, steps]) => {
    const options = Object.entries(steps).map(([value, { name }]) => h("option", { value }, name));
    return h("optgroup", { label: GROUP_NAMES[list] }, options);
  });
  const type = h("select", { name: "type" }, groups);
  const remove = h("button.close", { type: "button", "aria-label": "Remove this step" }, "×");
  const row = h("div.step.fields", h("label", "Suppose that", type), h("div.fields"), remove);
  const showFields = () => row.querySelector(".fields").replaceChildren(...fieldsOf(row, live));
  type.addEventListener("change", showFields);
  remove.addEventListener("click", () => {
    row.remove();
    markAnswerOutdated();
  });
  showFields();
  return row;
}

function stepOf(row) {
  const type = row.querySelector("[name=type]").value;
  const list = Object.keys(STEPS).find((name) => type in STEPS[name]);
  return { list, ...STEPS[list][type] };
}

const fieldsOf = (row, live) => stepOf(row).fields.map((field) => field(live));

/** Orders come and go while the form is closed. What was entered stays. */
function refreshChoices(row, live) {
  const entered = valuesOf(row);
  const fields = h("div", fieldsOf(row, live));
  for (const control of fields.querySelectorAll("[name]")) {
    control.value = entered[control.name] ?? "";
  }
  row.querySelector(".fields").replaceChildren(...fields.children);
}

function scenario(rows, live) {
  const request = { events: [], changes: [] };
  rows.forEach((row, position) => {
    const { list, finish = (values) => values } = stepOf(row);
    request[list].push(finish(valuesOf(row), live, position));
  });
  return request;
}

async function simulate(request) {
  const [button, place] = [byId("simulate"), byId("answer")];
  button.disabled = true;
  place.classList.remove("outdated");
  render(place, empty("Replanning and simulating. A large plant can take a minute."));
  try {
    render(place, answer(await post("whatif", request)));
  } catch (error) {
    render(place, h("p.banner.bad", h("b", "No answer. "), sentence(explain(error))));
  } finally {
    button.disabled = false;
  }
}
