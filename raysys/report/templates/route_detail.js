function monthsBetween(first, last) {
  const period = (month) => 12 * month.slice(0, 4) + Number(month.slice(5)) - 1;
  return Array.from({ length: period(last) - period(first) + 1 }, (_, n) => period(first) + n)
    .map((one) => `${Math.floor(one / 12)}-${String((one % 12) + 1).padStart(2, "0")}`);
}

function trafficCharts(carrier, pair) {
  const first = [carrier.history[0], plan.months[0]].sort()[0];
  const labels = monthsBetween(first, plan.months.at(-1));
  if (labels.length < 2) {
    return [`The data has one month: ${short(pair.passengers_now[0])} passengers in ${short(pair.seats_now[0])} seats.`];
  }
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

const row = (tag, cells) => element("tr", {}, ...cells.map((text, n) => element(tag, n ? {} : { class: "words" }, text)));

// The carrier's map, with this route and the legs that its passengers connect from and to.
function feedsMap(page, carrier, pair) {
  const at = new Map(Object.entries(carrier.located));
  if (!at.has(pair.origin) || !at.has(pair.dest)) return [];
  const feeds = pair.feeds.filter(([, beyond]) => at.has(beyond));
  const line = (from, to, more) => element("svg:path", { d: `M${at.get(from)}L${at.get(to)}`, ...more });
  const names = new Set([pair.origin, pair.dest, ...feeds.map(([, beyond]) => beyond)]);
  const svg = element("svg:svg", { viewBox: "0 0 600 420", role: "img", "aria-label": "Map of its connections" },
    page.querySelector(".land").cloneNode(),
    ...feeds.map(([via, beyond, passengers]) => line(via, beyond, { class: "feed", "stroke-width": 1 + (6 * passengers) / feeds[0][2] })),
    line(pair.origin, pair.dest, { class: "own" }),
    ...[...names].map((code) => element("svg:text", { x: at.get(code)[0], y: at.get(code)[1] - 4 }, code)));
  return [element("figure", { class: "map" }, element("figcaption", {}, "Where its passengers come from and go on to"), svg)];
}

function feeds(page, carrier, pair) {
  if (!pair.feeds?.length) return [];
  const rows = pair.feeds.map(([via, beyond, passengers]) => row("td", [beyond, via, short(passengers)]));
  const table = element("table", {}, row("th", ["To and from", "Changing at", "Passengers"]), ...rows);
  return [...feedsMap(page, carrier, pair), element("figure", {}, element("figcaption", {}, "Its largest connections"), table)];
}

function rivalsTable(pair) {
  const percent = (part) => `${Math.round(100 * part)}%`;
  const rows = pair.rivals.map(([code, weekly, share, load]) => row("td", [code, weekly.toFixed(1), percent(share), percent(load)]));
  const heading = row("th", ["Carrier", "Flights a week", "Share of passengers", "Load"]);
  return element("figure", {}, element("figcaption", {}, "The largest rivals"),
    rows.length ? element("table", {}, heading, ...rows) : "No rival flies this route.");
}

function showDetail(page, carrier, pair) {
  const dialog = document.getElementById("detail");
  dialog.querySelector("h2").textContent = `${carrier.code} ${pair.headline || `${pair.origin}-${pair.dest}`}`;
  const parts = pair.gains
    ? [...feeds(page, carrier, pair), valueChart(pair), rivalsTable(pair), ...trafficCharts(carrier, pair)]
    : ["This plan was stored without its routes' history. Run the plan again to see it."];
  dialog.lastElementChild.replaceChildren(element("p", {}, `${pair.reason} ${pair.split}`), element("div", { class: "charts" }, ...parts));
  dialog.showModal();
}
