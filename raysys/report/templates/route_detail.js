function monthsBetween(first, last) {
  const period = (month) => 12 * month.slice(0, 4) + Number(month.slice(5)) - 1;
  return Array.from({ length: period(last) - period(first) + 1 }, (_, n) => period(first) + n)
    .map((one) => `${Math.floor(one / 12)}-${String((one % 12) + 1).padStart(2, "0")}`);
}

function trafficCharts(carrier, pair) {
  const first = [carrier.history[0], plan.months[0]].sort()[0];
  const labels = monthsBetween(first, plan.months.at(-1));
  const past = (value) => carrier.history.map((month, n) => [labels.indexOf(month), pair.flights[n] ? value(n) : null]);
  const coming = (months, ...values) => months.map((month) => [month, plan.months.indexOf(month)])
    .filter(([, n]) => pair.seats_now[n] || pair.passengers_plan[n])
    .map(([month, n]) => [labels.indexOf(month), ...values.map((value) => value(n))]);
  const hasSeats = pair.seats.some(Boolean);
  const load = (passengers, seats) => (seats ? (100 * passengers) / seats : null);
  return [
    chart({ title: "Passengers and seats a month", labels, series: [
      { label: "Passengers", points: past((n) => pair.passengers[n]) },
      { label: "Seats", colour: 2, points: past((n) => pair.seats[n] || null) },
      { label: "Forecast, and its 80% interval", colour: 0, style: "band",
        points: coming(plan.forecast, (n) => pair.passengers_low[n], (n) => pair.passengers_high[n]) },
      { style: "marks", points: coming(plan.months, (n) => pair.passengers_now[n]) },
      { colour: 2, style: "dashed", points: hasSeats ? coming(plan.forecast, (n) => pair.seats_now[n]) : [] },
      { label: "With the change", colour: 1, style: "marks",
        points: pair.changed ? coming(plan.months, (n) => pair.passengers_plan[n]) : [] },
    ] }),
    chart({ title: hasSeats ? "Load, % of seats" : "Passengers a flight (the data has no seats)", labels, series: [
      { points: past((n) => (hasSeats ? load(pair.passengers[n], pair.seats[n]) : pair.passengers[n] / pair.flights[n])) },
      { label: plan.forecast.length ? "Forecast" : "Today", colour: 0, style: "marks",
        points: hasSeats ? coming(plan.months, (n) => load(pair.passengers_now[n], pair.seats_now[n])) : [] },
    ] }),
  ];
}

function valueChart(pair) {
  const [low, usual, high] = pair.gains.map((gains) => gains.map((gain, n) => [pair.weekly_now + pair.steps[n], gain]));
  const ranged = plan.elasticities[0] !== plan.elasticities[2];
  return chart({ title: `Gain in ${plan.unit} against flights`, x: "Flights a week, each way", series: [
    { label: "Expected", points: usual },
    { label: "If demand answers weakly or strongly", colour: 2, style: "dashed", points: ranged ? low : [] },
    { colour: 2, style: "dashed", points: ranged ? high : [] },
    { label: "Today", colour: 0, style: "marks", points: [[pair.weekly_now, 0]] },
    { label: "Plan", colour: 1, style: "marks", points: pair.changed ? [[pair.weekly_now + pair.weekly_change, pair.gain]] : [] },
  ] });
}

function rivalsTable(pair) {
  const percent = (part) => `${Math.round(100 * part)}%`;
  const row = (tag, cells) => element("tr", {}, ...cells.map((text, n) => element(tag, n ? {} : { class: "words" }, text)));
  const rows = pair.rivals.map(([code, weekly, share, load]) => row("td", [code, weekly.toFixed(1), percent(share), percent(load)]));
  const heading = row("th", ["Carrier", "Flights a week", "Share of passengers", "Load"]);
  return element("figure", {}, element("figcaption", {}, "The largest rivals"),
    rows.length ? element("table", {}, heading, ...rows) : "No rival flies this route.");
}

function showDetail(carrier, pair) {
  const dialog = document.getElementById("detail");
  dialog.querySelector("h2").textContent = `${carrier.code} ${pair.headline || `${pair.origin}-${pair.dest}`}`;
  const parts = pair.gains
    ? [...trafficCharts(carrier, pair), valueChart(pair), rivalsTable(pair)]
    : ["This plan was stored without its routes' history. Run the plan again to see it."];
  dialog.lastElementChild.replaceChildren(element("p", {}, pair.reason), element("div", { class: "charts" }, ...parts));
  dialog.showModal();
}
