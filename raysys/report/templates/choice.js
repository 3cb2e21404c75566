// The changes that are ticked: their totals, the rules that they break, and the file to score.
const kept = (carrier) => carrier.pairs.filter((pair) => pair.changed && !pair.rejected);

// As `short` in wording.py.
function short(value, signed = false, before = "") {
  const [size, suffix] = [[1e9, "bn"], [1e6, "M"]].find(([n]) => Math.abs(value) >= n) ?? [1, ""];
  const places = suffix ? 2 : 0;
  const digits = Math.abs(value / size).toLocaleString("en", { minimumFractionDigits: places, maximumFractionDigits: places });
  return `${value <= -0.5 ? "−" : signed ? "+" : ""}${before}${digits}${suffix}`;
}
const money = (value, signed) => (plan.costUnit === "seats" ? `${short(value, signed)} seats` : short(value, signed, "$"));

function brokenRules(carrier) {
  const over = Object.entries(carrier.room).flatMap(([name, room]) => {
    const excess = kept(carrier).reduce((sum, pair) => sum + (pair.takes[name] ?? 0), -room);
    if (excess <= 1e-6) return [];
    return name === "budget" ? `It is ${money(Math.ceil(excess))} over the budget.` : `It breaks a rule: ${name}.`;
  });
  const needed = carrier.pairs.filter((pair) => pair.rejected || !pair.changed).flatMap((pair) => pair.needed_by);
  return [...over, ...new Set(needed.map((name) => `It breaks a rule: ${name}.`))];
}

function showTotals(page, carrier) {
  const total = (name) => kept(carrier).reduce((sum, pair) => sum + pair[name], 0);
  const worth = (value) => short(value, true, plan.unit === "profit" ? "$" : "");
  const card = (name, value, figure, text) => element("div", { "data-total": name, "data-value": value }, element("b", {}, figure), text);
  const gain = total("gain");
  const whole = !carrier.pairs.some((pair) => pair.rejected);
  const range = whole ? `likely ${carrier.value_range.map(worth).join(" to ")}` : "score the choice for its range";
  const part = carrier.value_now ? ` (${((100 * gain) / Math.abs(carrier.value_now)).toFixed(1).replace("-", "−")}%)` : "";
  const cost = carrier.cost_now + total("cost_change");
  const left = carrier.budget - cost;
  const others = [["passengers_change", "passengers", short], ["miles_change", "passenger-miles", short], ["profit_change", "profit", money]];
  page.querySelector(".cards").replaceChildren(
    card("gain", gain, worth(gain) + part, `${plan.unit}, ${range}`),
    card("cost", cost, money(Math.abs(left)), `${left > -0.5 ? "left of" : "over"} a budget of ${money(carrier.budget)}`),
    ...others.filter(([name, unit]) => unit !== plan.unit && name in carrier.pairs[0])
      .map(([name, unit, shown]) => card(name, total(name), shown(total(name), true), unit)),
    card("kept", kept(carrier).length, String(kept(carrier).length), "changes ticked"),
  );
  const hours = new Map();
  for (const [fleet, taken] of kept(carrier).flatMap((pair) => pair.hours)) hours.set(fleet, (hours.get(fleet) ?? 0) + taken);
  const byFleet = [...hours].sort(([a], [b]) => a.localeCompare(b, "en", { numeric: true })).map(([fleet, taken]) => `${fleet}: ${short(taken, true)}`).join(" · ");
  page.querySelector(".hours").textContent = byFleet && `Block hours against today, by fleet. ${byFleet}`;
  const faults = brokenRules(carrier);
  const alert = page.querySelector(".broken");
  alert.textContent = `This choice cannot be flown as it is. ${faults.join(" ")}`;
  alert.hidden = !faults.length;
}

// As in plan.csv, text that a spreadsheet would run as a formula gets a leading apostrophe.
function csvCell(value) {
  const text = String(value ?? "").replace(/^[=+\-@\t\r]/, "'$&");
  return /[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function downloadChoice() {
  const heading = ["month", "carrier", "origin", "dest", "flights_now", "flights_plan", "change_fleet", "from_fleet", "flights_swapped"];
  const undone = (row) => ({ flights_plan: row.flights_now, change_fleet: "", from_fleet: "", flights_swapped: 0 });
  const rows = plan.carriers.flatMap((carrier) => carrier.pairs.flatMap((pair) => pair.rows
    .map((row) => ({ ...row, carrier: carrier.code, ...(pair.rejected ? undone(row) : {}) }))
    .map((row) => heading.map((name) => row[name]))));
  const text = [heading, ...rows].map((row) => `${row.map(csvCell).join(",")}\n`).join("");
  const address = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  element("a", { href: address, download: "choice.csv" }).click();
  const dialog = document.getElementById("choice");
  dialog.querySelector("textarea").value = text;
  dialog.showModal();
}
