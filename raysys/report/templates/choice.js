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
  const gains = ["gain_low", "gain", "gain_high"].map(total);
  const part = carrier.value_now ? ` (${((100 * gains[1]) / Math.abs(carrier.value_now)).toFixed(1).replace("-", "−")}%)` : "";
  const cost = carrier.cost_now + total("cost_change");
  const left = carrier.budget - cost;
  const others = [["passengers_change", "passengers", short], ["miles_change", "passenger-miles", short], ["profit_change", "profit", money]];
  page.querySelector(".cards").replaceChildren(
    card("gain", gains[1], worth(gains[1]) + part, `${plan.unit}, ${worth(Math.min(...gains))} to ${worth(Math.max(...gains))}`),
    card("cost", cost, money(Math.abs(left)), `${left > -0.5 ? "left of" : "over"} a budget of ${money(carrier.budget)}`),
    ...others.filter(([name, unit]) => unit !== plan.unit && name in carrier.pairs[0])
      .map(([name, unit, shown]) => card(name, total(name), shown(total(name), true), unit)),
    card("kept", kept(carrier).length, String(kept(carrier).length), "changes ticked"),
  );
  const faults = brokenRules(carrier);
  const alert = page.querySelector(".broken");
  alert.textContent = `This choice cannot be flown as it is. ${faults.join(" ")}`;
  alert.hidden = !faults.length;
}

// As in plan.csv, text that a spreadsheet would run as a formula gets a leading apostrophe.
function csvCell(value) {
  const text = String(value).replace(/^[=+\-@\t\r]/, "'$&");
  return /[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function downloadChoice() {
  const rows = plan.carriers.flatMap((carrier) => carrier.pairs.flatMap((pair) => pair.rows.map(
    ([month, origin, dest, now, planned]) => [month, carrier.code, origin, dest, now, pair.rejected ? now : planned])));
  const heading = ["month", "carrier", "origin", "dest", "flights_now", "flights_plan"];
  const text = [heading, ...rows].map((row) => `${row.map(csvCell).join(",")}\n`).join("");
  const address = URL.createObjectURL(new Blob(["\ufeff", text], { type: "text/csv" }));
  element("a", { href: address, download: "choice.csv" }).click();
  const dialog = document.getElementById("choice");
  dialog.querySelector("textarea").value = text;
  dialog.showModal();
}
