// A search narrows the list of changes, and continues it with the other routes that match.
const MOST_FOUND = 200;
const UNPLANNED = "Not planned, since it is not among the busiest routes. The setting routes: all takes it in.";

function matches(route, query) {
  const names = `${route.origin}-${route.dest} ${route.dest}-${route.origin}`.toLowerCase();
  return query.toLowerCase().replace(/[>–/]/g, "-").split(/[\s,]+/).every((word) => names.includes(word));
}

function foundLine(page, carrier, route) {
  const link = element("button", { class: "link" }, `${route.origin}-${route.dest}`);
  link.addEventListener("click", () => showDetail(page, carrier, route));
  return element("li", {}, link, ` ${route.reason ?? UNPLANNED}`);
}

function showFound(page, carrier, query) {
  const routes = query.trim() ? [...carrier.pairs, ...carrier.unplanned].filter((route) => matches(route, query)) : null;
  const unchanged = (routes ?? []).filter((route) => !route.changed);
  const lines = unchanged.slice(0, MOST_FOUND).map((route) => foundLine(page, carrier, route));
  if (unchanged.length > MOST_FOUND) lines.push(element("li", {}, `And ${unchanged.length - MOST_FOUND} more. Type more of the route.`));
  if (routes?.length === 0) lines.push(element("li", {}, `${carrier.code} flies no route that matches.`));
  page.querySelector(".found").replaceChildren(...lines);
}
