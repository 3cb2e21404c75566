// Text reaches the page only as text nodes, so a user's codes can never become markup.
function element(tag, attributes = {}, ...children) {
  const made = tag.startsWith("svg:")
    ? document.createElementNS("http://www.w3.org/2000/svg", tag.slice(4))
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

const COLOURS = ["#1767aa", "#b4520a", "#59646f", "#2e7d4f", "#8a4fa3", "#9a7b00"];
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });

const MOST_TICKS = 5;
const MOST_NAMED_TICKS = 12;

// With `whole`, ticks fall on whole numbers. With `padded`, the axis begins and ends on a tick.
function axis(values, from, to, { most: mostTicks = MOST_TICKS, whole = false, padded = false }) {
  let [least, most] = [Math.min(...values), Math.max(...values)];
  if (most - least <= 1e-9 * Math.abs(most)) [least, most] = [least - 1, most + 1];
  const power = 10 ** Math.floor(Math.log10((most - least) / mostTicks));
  let step = power * [1, 2, 5, 10].find((size) => (most - least) / (size * power) <= mostTicks);
  if (whole) step = Math.max(step, 1);
  if (padded) [least, most] = [step * Math.floor(least / step), step * Math.ceil(most / step)];
  const ticks = [];
  for (let n = Math.ceil(least / step - 1e-9); n <= most / step + 1e-9; n++) ticks.push(n * step + 0);
  return { ticks, at: (value) => from + ((value - least) / (most - least)) * (to - from) };
}

// {title, x: the axis's name, labels: names for x = 0, 1, ..., before: such as "$", zero, diagonal, series}.
// A series is {label, colour, style: line | dashed | dots | marks | band, points: [[x, y], ...]}.
// A band's points are [x, low, high]. A null y breaks a line.
function chart({ title, x = "", labels, before = "", zero, diagonal, series }, figure = element("figure")) {
  const known = (points) => points.filter((point) => point[1] !== null);
  series = series.filter((one) => known(one.points).length);
  const points = series.flatMap((one) => known(one.points));
  if (!points.length) return figure;
  let [xs, ys] = [points.map((point) => point[0]), points.flatMap((point) => point.slice(1))];
  if (diagonal) xs = ys = [0, ...xs, ...ys];
  if (zero) ys.push(0);
  const namesAll = labels?.length <= MOST_NAMED_TICKS && labels.every((label) => label.length <= 3);
  const across = axis(xs, 66, 410, { most: namesAll ? MOST_NAMED_TICKS : MOST_TICKS, whole: Boolean(labels) });
  const up = axis(ys, 196, 10, { padded: !diagonal });
  const svg = element("svg:svg", { viewBox: "0 0 440 236", role: "img", "aria-label": title });
  const draw = (tag, ...rest) => svg.append(element(`svg:${tag}`, ...rest));
  const place = (point, which = 1) => `${across.at(point[0])},${up.at(point[which])}`;
  for (const tick of up.ticks) {
    draw("path", { d: `M56,${up.at(tick)}H416`, class: "grid" });
    draw("text", { x: 52, y: up.at(tick) + 4, class: "end" }, `${tick < 0 ? "−" : ""}${before}${compact.format(Math.abs(tick))}`);
  }
  for (const tick of across.ticks) {
    const text = labels ? labels[tick] : compact.format(tick);
    if (text) draw("text", { x: across.at(tick), y: 213 }, text);
  }
  draw("text", { x: 233, y: 231 }, x);
  const most = Math.max(...xs);
  if (diagonal) draw("path", { d: `M${place([0, 0])}L${place([most, most])}`, stroke: "#59646f" });
  const key = element("div", { class: "key" });
  series.forEach(({ label, points, style = "line", colour: chosen }, number) => {
    const colour = COLOURS[(chosen ?? (label ? number : 0)) % COLOURS.length];
    let d = points.map((p, n) => p[1] === null ? "" : `${points[n - 1]?.[1] == null ? `M${place(p)}` : ""}L${place(p)}`);
    if (style === "dots" || style === "marks") d = points.map((point) => `M${place(point)}h0`);
    if (style === "band") d = points.map((point) => `M${place(point)}L${place(point, 2)}`);
    draw("path", { d: d.join(""), stroke: colour, class: style });
    const sign = { marks: "●", band: "▮", dashed: "╌" }[style] ?? "━";
    if (label) key.append(element("span", {}, element("b", { style: `color: ${colour}` }, sign), ` ${label}`));
  });
  figure.append(element("figcaption", {}, title), svg, key);
  return figure;
}

for (const figure of document.querySelectorAll("[data-chart]")) chart(JSON.parse(figure.dataset.chart), figure);
