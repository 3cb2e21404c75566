// A route's dialog.
const row = (tag, cells) => element("tr", {}, ...cells.map((text, n) => element(tag, n ? {} : { class: "words" }, text)));

// A route that is not planned has today's column alone.
function accountsTable({ accounts, changed, profit_change: inAll }) {
  const isPlanned = "flights_plan" in accounts;
  const figure = (name) => (when) => accounts[`${name}_${when}`];
  const per = (name, unit) => (when) => figure(name)(when) / (figure(unit)(when) || NaN);
  const lines = [
    ["Flights, both ways", figure("flights"), short],
    ["Seats", figure("seats"), short],
    ["Passengers", figure("passengers"), short],
    ...(plan.connects ? [["Of those, connecting", figure("connecting"), short]] : []),
    ["Mean fare on this leg, after tax", per("revenue", "passengers"), dollars],
    ["Revenue, with extras", figure("income"), dollars],
    ["Costs", figure("expense"), dollars],
    ["Profit on the route", figure("profit"), dollars],
  ];
  const rows = lines.filter(([, value]) => [value("now"), value("plan")].some(Number.isFinite)).map(([title, value, shown]) => {
    const cell = (amount, signed) => (Number.isFinite(amount) ? shown(amount, signed) : "–");
    const planned = isPlanned ? [cell(value("plan")), cell(value("plan") - value("now"), true)] : [];
    return row("td", [title, cell(value("now")), ...planned]);
  });
  if (changed && "profit_now" in accounts) {
    rows.push(row("td", ["Profit on other routes", "", "", dollars(inAll - accounts.profit_plan + accounts.profit_now, true)]));
    rows.push(row("td", ["Profit in all", "", "", dollars(inAll, true)]));
  }
  const heading = row("th", ["", "Today", ...(isPlanned ? ["With the plan", "Change"] : [])]);
  return element("figure", { class: "accounts" }, element("figcaption", {}, "Traffic and money"), element("table", {}, heading, ...rows));
}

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
  const rows = pair.rivals.map(([code, weekly, share, load]) => row("td", [code, weekly.toFixed(1), percent(share), percent(load)]));
  const heading = row("th", ["Carrier", "Flights a week", "Share of passengers", "Load"]);
  return element("figure", {}, element("figcaption", {}, "The largest rivals today"),
    rows.length ? element("table", {}, heading, ...rows) : "No rival flies this route today.");
}

function figuresOf(page, carrier, pair) {
  if (!pair.reason) return [];
  if (!pair.gains) return ["This plan was stored without its routes' history. Run the plan again to see it."];
  return [valueChart(pair), ...feeds(page, carrier, pair), rivalsTable(pair), ...plannedMonthsChart(pair), ...historyCharts(carrier, pair)];
}

function showDetail(page, carrier, pair) {
  const dialog = document.getElementById("detail");
  dialog.querySelector("h2").textContent = `${carrier.code} ${pair.headline || `${pair.origin}-${pair.dest}`}`;
  const texts = [`${pair.reason ?? UNPLANNED} ${pair.pays_for ?? ""}`, `${pair.travellers ?? ""} ${pair.markets_moved ?? ""}`];
  dialog.lastElementChild.replaceChildren(
    ...texts.filter((text) => text.trim()).map((text) => element("p", {}, text)),
    element("div", { class: "charts" }, accountsTable(pair), ...figuresOf(page, carrier, pair)),
  );
  dialog.showModal();
}
