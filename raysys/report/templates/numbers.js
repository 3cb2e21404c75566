// As `short` in wording.py.
function short(value, signed = false, before = "") {
  const [size, suffix] = [[1e9, "bn"], [1e6, "M"]].find(([n]) => Math.abs(value) >= n) ?? [1, ""];
  const places = suffix ? 2 : 0;
  const digits = Math.abs(value / size).toLocaleString("en", { minimumFractionDigits: places, maximumFractionDigits: places });
  return `${value <= -0.5 ? "−" : signed ? "+" : ""}${before}${digits}${suffix}`;
}

const dollars = (value, signed) => short(value, signed, "$");
const money = (value, signed) => (plan.costUnit === "seats" ? `${short(value, signed)} seats` : dollars(value, signed));
const worth = (value) => (plan.unit === "profit" ? dollars(value, true) : short(value, true));
const percent = (part) => `${Math.round(100 * part)}%`;
const monthName = (month) => "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ")[month.slice(5) - 1];
