// Reels and parts, in words.

import { h } from "../lib/dom.js";
import { when } from "../lib/time.js";
import { joined, whole } from "../lib/words.js";
import { reelCount } from "../plan.js";

const LISTS = { unmount: "off", trolley: "on trolleys", mount: "on" };

export function shortageInWords({ part, shortfall, next_arrival: arrival }) {
  const next = arrival ? `next arrival ${when(arrival)}` : "no arrival is announced";
  return `Short of ${whole(shortfall)} × ${part}; ${next}.`;
}

/** A pass's counts, which unfold to the parts. Nothing where no reel changes. */
export function reelChanges(pass, namesTheSide) {
  const lists = Object.entries(LISTS).filter(([name]) => reelCount(pass[name]));
  const counts = lists.map(([name, words]) => `${whole(reelCount(pass[name]))} ${words}`);
  const parts = ([name, words]) =>
    Object.entries(pass[name]).map(([machine, reels]) =>
      h("p.note", h("b", `${machine}, ${words}: `), reels.join(", ")),
    );
  const summary = `Reels${namesTheSide ? `, ${pass.side}` : ""}: ${joined(...counts)}`;
  return lists.length > 0 && h("details", h("summary", summary), lists.map(parts));
}
