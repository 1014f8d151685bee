// Taking in the ERP's list of open orders.

import { post } from "../lib/api.js";
import { ask } from "../lib/dialog.js";
import { h } from "../lib/dom.js";
import { input } from "../lib/fields.js";
import { sentence } from "../lib/words.js";
import { proposeFrom } from "./proposal.js";

export function uploadOrders() {
  const fields = [
    h(
      "p",
      "The file must list every open order: those that it leaves out are cancelled. You will see what would change first.",
    ),
    input("file", "CSV file or workbook", { type: "file", required: true }),
  ];
  ask("Upload orders", fields, "Preview", (_, form) => {
    const [file] = form.elements.file.files;
    return proposeFrom(form, `Take the orders from ${file.name}`, () => read(file));
  });
}

async function read(file) {
  const upload = await post(`preview/orders?name=${encodeURIComponent(file.name)}`, file);
  return {
    events: [{ ...upload.event, force: upload.needs_force }],
    preview: upload.preview,
    insist: upload.needs_force && "This cancels most of the open orders, and the list is whole",
    notes: () => notes(upload),
  };
}

function notes({ summary, warnings, left_out: leftOut }) {
  const row = ({ line, order, reason }) => h("p.note", `Line ${line}: ${order}, ${reason}`);
  return [
    h("p.summary", `${sentence(summary)}.`),
    warnings.map((text) => h("p.banner.warn", h("b", "! "), text)),
    leftOut.length > 0 &&
      h("details.summary", h("summary", "Rows that are left out"), leftOut.map(row)),
  ];
}
