// "When can we deliver this?", and placing the order with the answer.

import { post } from "../lib/api.js";
import { mayChange } from "../lib/changes.js";
import { form, openDialog } from "../lib/dialog.js";
import { h } from "../lib/dom.js";
import { checkbox, input, number, PRIORITIES, select } from "../lib/fields.js";
import { when } from "../lib/time.js";
import { joined, signed, whole } from "../lib/words.js";
import { live } from "../live.js";
import { outdatedNote, shiftItem } from "./effects.js";
import { boardField } from "./orders.js";
import { previewOf, proposeFrom } from "./proposal.js";

export function askForPromise() {
  const place = h("div.answer", { "aria-live": "polite" });
  const fields = [
    boardField(),
    number("quantity", "Quantity", { min: 1, required: true }),
    select("priority", "Priority", PRIORITIES),
    checkbox("splittable", "It may be split over several lines", { checked: true }),
  ];
  const enquiry = form(fields, "Find the date", async (values) => {
    place.replaceChildren();
    place.replaceChildren(answer(await post("promise", values)));
  });
  enquiry.addEventListener("input", () => place.replaceChildren());
  openDialog("When can we deliver?", enquiry, place).classList.add("wide");
}

function answer(promise) {
  const { date, date_p90: safe, limit, lines, cost, delayed, interrupted } = promise;
  const asked = `${whole(promise.quantity)} × ${promise.board}`;
  if (!date) return h("p.banner.bad", h("b", `No date for ${asked}. `), limit.reason);
  const figure = (name, value) => h("div", h("dt", name), h("dd", value));
  return h(
    "div",
    outdatedNote(promise.revision),
    h(
      "dl.dates",
      figure("Earliest, with no other order late", when(date)),
      figure("90% safe", safe ? when(safe) : "Not in sight"),
    ),
    h("p", h("b", "What limits it: "), limit.reason),
    h(
      "p.note",
      joined(
        `${asked} on ${lines.join(" + ")}`,
        `cost ${signed(cost)}`,
        `if placed by ${when(promise.place_by)}`,
      ),
    ),
    interrupted.length > 0 && h("p.banner.warn", `It interrupts ${interrupted.join(", ")}.`),
    delayed.length > 0 && [
      h("h3", "Late already, and then later"),
      h("ul.items", delayed.map(shiftItem)),
    ],
    mayChange(live) && placing(promise),
  );
}

function placing({ board, quantity, priority, splittable, date, date_p90: safe }) {
  const dates = [...new Set([date, safe].filter(Boolean))].map((each) => [each, when(each)]);
  const fields = [input("order", "Order", { required: true }), select("due", "Due", dates)];
  return form(fields, "Preview the order", (values, element) => {
    const event = { type: "order.created", board, quantity, priority, splittable, ...values };
    return proposeFrom(element, `Add ${values.order}`, previewOf([event]));
  });
}
