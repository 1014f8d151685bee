// Reporting a stop or a repair, from the desk or at the line.

import { sender } from "./lib/changes.js";
import { ask, toast } from "./lib/dialog.js";
import { select } from "./lib/fields.js";
import { ms } from "./lib/time.js";
import { live, pollNow } from "./live.js";

const MINUTES = [10, 30, 60, 120, 240, 480, 1440, 2880, 10_080];
const send = sender();

/** The lines and their machines, each with the fields that name it in an event. */
export function stationsOf(lines) {
  return lines.flatMap(({ line, up, until, machines }) => [
    { kind: "line", id: line, name: `${line}, the whole line`, up, until },
    ...machines.map((each) => ({ ...each, kind: "machine", id: each.machine, name: each.machine })),
  ]);
}

const choicesOf = (stations) => stations.map(({ name }, index) => [String(index), name]);

export function reportStop(lines) {
  const [stations, openedAt] = [stationsOf(lines), ms(live.status.now)];
  const waits = MINUTES.map((minutes) => [String(minutes), inWords(minutes)]);
  const fields = [
    select("station", "What has stopped", choicesOf(stations)),
    select("minutes", "Expected back in", waits, { blank: "not known", value: "60" }),
  ];
  ask("Report a stop", fields, "Report", async ({ station, minutes }) => {
    const { kind, id } = stations[station];
    const until = minutes && new Date(openedAt + minutes * 60_000).toISOString();
    await send({ type: `${kind}.down`, [kind]: id, until });
    toast(`${id} is reported as stopped.`);
    pollNow();
  });
}

export function chooseRepair(lines) {
  const down = stationsOf(lines).filter(({ up }) => !up);
  const fields = [select("station", "What works again", choicesOf(down))];
  ask("Report a repair", fields, "Report", ({ station }) => reportRepair(down[station]));
}

export async function reportRepair({ kind, id }) {
  await send({ type: `${kind}.up`, [kind]: id });
  toast(`${id} is reported as working.`);
  pollNow();
}

function inWords(minutes) {
  if (minutes < 60) return `${minutes} min`;
  return minutes <= 1440 ? `${minutes / 60} h` : `${minutes / 1440} days`;
}
