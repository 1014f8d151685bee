// Times on the plant's clocks, wherever the browser is. An instant is milliseconds since 1970 or
// ISO text. A wall time is the number whose UTC reading is what the plant's clocks show.

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;

const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const OFFSET_STEP = HOUR / 4; // Clocks only ever change on a quarter of an hour.

let readOffset = () => 0;
let offsets = new Map();

/** `sample` is a time with the zone's offset, to go by where the browser does not know the zone. */
export function useZone(timeZone, sample) {
  offsets = new Map();
  try {
    const format = new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
    readOffset = (instant) => trailingOffset(format.format(instant));
  } catch {
    readOffset = () => trailingOffset(sample);
  }
}

function trailingOffset(text) {
  const [, sign, hours, minutes] = text.match(/([+−-])(\d\d):(\d\d)$/) ?? [null, "+", 0, 0];
  return (sign === "+" ? 1 : -1) * (Number(hours) + minutes / 60) * HOUR;
}

function offsetAt(instant) {
  const step = Math.floor(instant / OFFSET_STEP);
  if (!offsets.has(step)) offsets.set(step, readOffset(instant));
  return offsets.get(step);
}

export const ms = (instant) => new Date(instant).getTime();
export const toWall = (instant) => ms(instant) + offsetAt(ms(instant));
export const fromWall = (wall) => wall - offsetAt(wall - offsetAt(wall));

const wallDate = (instant) => new Date(toWall(instant));

/** "14:05" */
export const clock = (instant) => wallDate(instant).toISOString().slice(11, 16);

/** As a `datetime-local` field holds it. Null stays null. */
export const forInput = (instant) => instant && wallDate(instant).toISOString().slice(0, 16);

/** "4 Jan" */
export function date(instant) {
  const wall = wallDate(instant);
  return `${wall.getUTCDate()} ${MONTHS[wall.getUTCMonth()]}`;
}

const weekday = (instant) => WEEKDAYS[wallDate(instant).getUTCDay()];
export const day = (instant) => `${weekday(instant)} ${date(instant)}`;
export const when = (instant) => `${day(instant)} ${clock(instant)}`;

/** As short as it can be without being mistaken for another day. */
export function briefly(instant, now, today = "") {
  const days = Math.floor(toWall(instant) / DAY) - Math.floor(toWall(now) / DAY);
  if (days === 0) return today + clock(instant);
  return `${Math.abs(days) < 4 ? weekday(instant) : date(instant)} ${clock(instant)}`;
}
