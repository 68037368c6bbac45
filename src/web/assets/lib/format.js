// Numbers, times and names as people read them.

const ABSENT = "–";

export function number(value, digits = 4) {
  if (!Number.isFinite(value)) return ABSENT;
  const size = Math.abs(value);
  const isPlain = size === 0 || (size >= 1e-3 && size < 1e9);
  const text = isPlain
    ? value.toLocaleString("en-US", { maximumSignificantDigits: Math.max(digits, Math.ceil(Math.log10(size || 1))) })
    : value.toExponential(digits - 1).replace(/\.?0*e\+?/, "e");
  return text.replaceAll("-", "−");
}

export function seconds(value) {
  if (!Number.isFinite(value)) return ABSENT;
  if (value < 1) return `${number(value * 1000, 2)} ms`;
  return value < 120 ? `${number(value, 3)} s` : `${number(value / 60, 3)} min`;
}

export function time(timestamp) {
  const date = new Date(timestamp);
  const isToday = date.toDateString() === new Date().toDateString();
  return date.toLocaleString([], isToday ? { timeStyle: "medium" } : { dateStyle: "medium", timeStyle: "short" });
}

export const shape = (lengths) => lengths.map((length) => number(length)).join(" × ");

export const words = (name) => name.replaceAll("_", " ");

/** 10⁻⁶ for −6. */
export function powerOfTen(exponent) {
  if (exponent >= 0 && exponent <= 3) return number(10 ** exponent);
  return `10${String(exponent).replace(/./g, (sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻")}`;
}
