// Elements, number formats and axes. Text only ever enters the page as text nodes.

// Okabe and Ito's palette, which colour-blind readers can tell apart.
const [BLUE, ORANGE, SKY, INK, GREY, RULE] = [
  "#0072b2",
  "#d55e00",
  "#56b4e9",
  "#1b2430",
  "#7a8491",
  "#e3e7eb",
];
const PALETTE = [BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", SKY];
const DASHES = ["none", "7 3", "2 3", "9 3 2 3", "4 4", "12 4"];

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== null && value !== undefined && value !== false) node.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) =>
  filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const byId = (id) => document.getElementById(id);
const note = (...words) => html("p", { class: "note" }, words);
/** Words of our own, with commands between backticks. */
const withCode = (words) => words.split("`").map((own, i) => (i % 2 ? html("code", {}, own) : own));
const notice = (...words) => html("p", { class: "notice" }, words);

/** Figures are drawn at the size at which they are shown, so their text never shrinks. */
const size = {};
const PAIR_GAP = 24;
const LEAST_PAIRED = 640;

function fitTo(width) {
  const narrow = width < LEAST_PAIRED;
  const half = narrow ? width : Math.floor((width - PAIR_GAP) / 2);
  const bottom = Math.round(Math.min(320, Math.max(230, 0.68 * half)));
  Object.assign(size, { wide: width, half, narrow });
  size.plot = { left: 56, right: half - 12, top: 12, bottom };
  document.body.classList.toggle("paired", !narrow);
}

const pair = (...figures) => html("div", { class: "pair" }, figures);

/** Replaces a part of the page, leaving open what the reader has opened. */
function show(id, ...children) {
  const open = [...byId(id).querySelectorAll("details")].map((details) => details.open);
  byId(id).replaceChildren();
  filled(byId(id), {}, children);
  byId(id)
    .querySelectorAll("details")
    .forEach((details, i) => (details.open = Boolean(open[i])));
}

const plain = (value, digits = 6) =>
  value.toLocaleString("en-US", { maximumSignificantDigits: digits });
const counted = (count, one, many = `${one}s`) => `${plain(count, 21)} ${count === 1 ? one : many}`;
const threeDigits = (value) =>
  Number.isFinite(value)
    ? value.toLocaleString("en-US", { minimumSignificantDigits: 3, maximumSignificantDigits: 3 })
    : "n/a";
const percent = (share, digits = 0) =>
  Number.isFinite(share) ? `${(100 * share).toFixed(digits)}%` : "n/a";
const scientific = (value) => (Number.isFinite(value) ? value.toExponential(2) : "n/a");
const fractileName = (q) => `${plain(100 * run.quantiles[q])}%`;
const yearsName = (years) => `${plain(years)} ${years === 1 ? "year" : "years"}`;
const chanceName = (returnPeriod) => {
  const years = run.window?.years ?? 50;
  const chance = -100 * Math.expm1(-years / returnPeriod);
  return `${chance > 99 ? "over 99" : plain(chance, 2)}% in ${yearsName(years)}`;
};
const shortened = (text, length) => {
  const letters = [...text];
  if (letters.length <= length) return text;
  // Long names often differ only at their ends.
  const tail = Math.ceil((length - 1) / 3);
  return [...letters.slice(0, length - 1 - tail), "…", ...letters.slice(-tail)].join("");
};
/** Titles say when weights have moved, since a figure may be shown without its page. */
const where = (view) => view.site.label + (view.moved ? " (weights moved)" : "");
const wrapped = (lon, centre = 0) => lon - 360 * Math.floor((lon - centre + 180) / 360);
const degrees = (value, plus, minus) =>
  `${plain(Math.abs(value), 7)}°${value % 180 === 0 ? "" : value > 0 ? plus : minus}`;
const lonName = (lon) => degrees(wrapped(lon), "E", "W");
const latName = (lat) => degrees(lat, "N", "S");

/** A number as it is shown, with all its digits beside it for whoever reads the page by machine. */
const valued = (value, format = threeDigits) =>
  html("span", { "data-value": String(value) }, format(value));

/**
 * The first `texts` columns are words. A cell is its content, or {content, chosen}.
 * Each cell knows its column's name, for screens too narrow for a row.
 */
function table(name, caption, header, rows, texts = 1) {
  const names = (header ?? []).map((own) => [own].flat()[0]);
  const cell = (tag) => (own, i) =>
    html(
      tag,
      { class: i < texts ? "text" : own?.chosen ? "chosen" : null, "data-column": names[i] },
      own?.content ?? own,
    );
  return html(
    "div",
    { class: "table" },
    caption && html("div", { class: "title" }, caption),
    html(
      "div",
      { class: "scroll" },
      html(
        "table",
        { "data-name": name, "aria-label": caption },
        header && html("thead", {}, html("tr", {}, header.map(cell("th")))),
        html(
          "tbody",
          {},
          rows.map((row) => html("tr", {}, row.map(cell("td")))),
        ),
      ),
    ),
  );
}

/** What `make` gives is made only once the reader asks for it. */
function foldedUnmade(summary, make) {
  const details = folded(summary);
  details.addEventListener("toggle", () => filled(details, {}, [make()]), { once: true });
  return details;
}

const folded = (summary, ...children) =>
  html("details", {}, html("summary", {}, summary), children);
const small = (...words) => html("small", {}, words);
/** A name that may break after its underscores. */
const breakable = (name) => name.split(/(?<=_)/).map((piece) => [piece, html("wbr")]);
const canvas = (width, height, ...children) =>
  svg("svg", { viewBox: `0 0 ${width} ${height}` }, children);

function figure(title, drawing, keys, ...caption) {
  filled(drawing, { role: "img", "aria-label": title }, []);
  return html(
    "figure",
    {},
    html("div", { class: "title" }, title),
    drawing,
    keys && html("div", { class: "keys" }, keys),
    html("figcaption", {}, caption),
  );
}

const text = (x, y, words, anchor = "start", more = {}) =>
  svg("text", { x, y, dy: "0.35em", "text-anchor": anchor, ...more }, words);
const ruler = document.createElement("canvas").getContext("2d");
const FONT = getComputedStyle(document.body).fontFamily;

function textWidth(words, more = {}) {
  ruler.font = `${more.class?.includes("bold") ? 600 : 400} ${more["font-size"] ?? 12}px ${FONT}`;
  return ruler.measureText(words).width;
}

/** A user's name, cut to fit a width, and whole under the pointer. */
function named(x, y, words, width, anchor, more = {}) {
  let length = Math.min([...words].length, 80);
  while (length > 2 && textWidth(shortened(words, length), more) > width) length--;
  return text(x, y, [shortened(words, length), svg("title", {}, words)], anchor, more);
}

/** Every nth of some ticks [place, label], as many as do not touch. */
function spaced(ticks) {
  const apart = ([x, label], [next, other]) =>
    Math.abs(next - x) > (textWidth(label) + textWidth(other)) / 2 + 6;
  for (let stride = 1; ; stride++) {
    const kept = ticks.filter((_, i) => i % stride === 0);
    if (kept.every((tick, i) => !i || apart(kept[i - 1], tick))) return kept;
  }
}

const pen = (stroke, width = 1, dash = "none") => ({
  fill: "none",
  stroke,
  "stroke-width": width,
  "stroke-dasharray": dash,
  "stroke-linejoin": "round",
});
const line = (x1, y1, x2, y2, style) => svg("line", { x1, y1, x2, y2, ...style });
const box = (x1, y1, x2, y2, style) =>
  svg("rect", {
    x: Math.min(x1, x2),
    y: Math.min(y1, y2),
    width: Math.abs(x2 - x1),
    height: Math.abs(y2 - y1),
    ...style,
  });
const lineKey = (words, style) => html("span", {}, canvas(22, 10, line(0, 5, 22, 5, style)), words);
const dotKey = (words, fill) =>
  html("span", {}, canvas(22, 10, svg("circle", { cx: 16, cy: 5, r: 4, fill })), words);
const boxKey = (words, style) => html("span", {}, canvas(22, 10, box(0, 0, 22, 10, style)), words);

/** A path's steps through points, lifting the pen over those that are unknown. */
function through(points) {
  let down = false;
  const steps = points.map(([x, y]) => {
    const verb = down ? "L" : "M";
    down = Number.isFinite(x + y);
    return down ? `${verb}${x.toFixed(1)} ${y.toFixed(1)}` : "";
  });
  return steps.join("");
}

const path = (points, style) => svg("path", { d: through(points), ...style });
const linear = (low, high, from, to) => (value) =>
  from + ((value - low) / (high - low)) * (to - from);
function logarithmic(low, high, from, to) {
  const scale = linear(Math.log(low), Math.log(high), from, to);
  return (value) => scale(Math.log(value));
}

function roundStep(span, count) {
  const power = 10 ** Math.floor(Math.log10(span / count));
  return power * [1, 2, 5, 10].find((factor) => span / (power * factor) <= count * (1 + 1e-9));
}

/** Round values between two others, or with `outwards` from below one to above the other. */
function evenTicks(low, high, count, outwards = false, step = roundStep(high - low, count)) {
  const [first, last] = outwards
    ? [Math.floor(low / step), Math.ceil(high / step)]
    : [Math.ceil(low / step - 1e-9), Math.floor(high / step + 1e-9)];
  return range(last - first + 1).map((i) => Number(((first + i) * step).toPrecision(12)));
}

function logTicks(low, high, factors) {
  const first = Math.floor(Math.log10(low));
  return range(Math.ceil(Math.log10(high)) - first + 1)
    .flatMap((i) => factors.map((factor) => Number(`${factor}e${first + i}`)))
    .filter((value) => value >= low * (1 - 1e-9) && value <= high * (1 + 1e-9));
}

/** A plotting area: its grid and labels, then `inside` cut off at its edges. A tick is [place, label]. */
function axes({ left, right, top, bottom }, across, up, titles, ...inside) {
  const [width, height] = [right - left, bottom - top];
  return [
    across.map(([x]) => line(x, top, x, bottom, pen(RULE))),
    spaced(across).map(([x, label]) => text(x, bottom + 13, label, "middle", { class: "soft" })),
    up.map(([y, label]) => [
      line(left, y, right, y, pen(RULE)),
      text(left - 6, y, label, "end", { class: "soft" }),
    ]),
    svg(
      "svg",
      { x: left, y: top, width, height, viewBox: `${left} ${top} ${width} ${height}` },
      inside,
    ),
    box(left, top, right, bottom, pen(GREY)),
    titles[0] && text(left + width / 2, bottom + 33, titles[0], "middle"),
    titles[1] &&
      text(0, 0, titles[1], "middle", {
        transform: `translate(9 ${top + height / 2}) rotate(-90)`,
      }),
  ];
}
