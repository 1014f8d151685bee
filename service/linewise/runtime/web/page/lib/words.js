// Numbers as the page writes them.

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });

export const NONE = "–";
export const whole = (value) => WHOLE.format(value);
export const tenths = (value) => value.toFixed(1);
export const percent = (share) => `${Math.round(share * 100)}%`;
export const count = (number, noun) => `${whole(number)} ${noun}${number === 1 ? "" : "s"}`;
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const sum = (values) => values.reduce((total, value) => total + value, 0);
export const joined = (...parts) => parts.filter(Boolean).join(" · ");

/** With its sign, unless it rounds to nothing. */
export function signed(value, format = whole) {
  const size = format(Math.abs(value));
  return size === format(0) ? size : `${value < 0 ? "−" : "+"}${size}`;
}

export function duration(milliseconds) {
  const minutes = Math.ceil(milliseconds / 60_000);
  if (minutes < 90) return `${minutes} min`;
  return minutes < 48 * 60 ? `${tenths(minutes / 60)} h` : `${tenths(minutes / 1440)} days`;
}
