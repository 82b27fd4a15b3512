// Hazard curves. A `view` is what the reader has chosen, with its statistics.

const MEAN_PEN = pen(INK, 2.2);
const STUDY_PEN = pen(ORANGE, 1.6, "6 3");

/** The fractiles that lie alike about the median, as pairs from the outside in, and the others. */
const BANDS = range(run.quantiles.length)
  .map((q) => [
    q,
    run.quantiles.findIndex((other) => Math.abs(run.quantiles[q] + other - 1) < 1e-9),
  ])
  .filter(([low, high]) => low < high);
const LONE_FRACTILES = range(run.quantiles.length).filter((q) => !BANDS.flat().includes(q));
/** The two fractiles that tables quote: the pair nearest one standard deviation. */
const QUOTED =
  run.quantiles.length < 2
    ? null
    : ([...BANDS].sort(
        (a, b) => Math.abs(run.quantiles[a[0]] - 0.16) - Math.abs(run.quantiles[b[0]] - 0.16),
      )[0] ?? [0, run.quantiles.length - 1]);
const bandName = ([low, high]) => `${fractileName(low)} to ${fractileName(high)}`;

const power = (value) => [
  "10",
  svg("tspan", { dy: -5, "font-size": 11 }, String(Math.round(Math.log10(value))).replace("-", "−")),
];

/** Log-log axes fitted to `curves`, with the return periods marked. `draw` takes curves to points. */
function curveAxes(view, curves, draw) {
  const { plot } = size;
  const lowest = 10 ** Math.floor(Math.log10(0.03 / most(view.periods)));
  const highest =
    10 ** Math.ceil(Math.log10(Math.max(most(curves.map(most)), 2 / least(view.periods))));
  const top = Math.min(highest, Math.max(1, 10 ** Math.ceil(Math.log10(2 / least(view.periods)))));
  const seen = levels.filter((_, l) => curves.some((curve) => curve[l] >= lowest)).length;
  const [first, last] = [
    levels[0],
    levels[seen ? Math.min(seen, levels.length - 1) : levels.length - 1],
  ];
  const [low, high] = last > first ? [first, last] : [first / 2, first * 2];
  const x = logarithmic(low, high, plot.left, plot.right);
  const y = logarithmic(lowest, top, plot.bottom, plot.top);
  const few = logTicks(low, high, high / low > 5000 ? [1] : high / low > 100 ? [1, 3] : [1, 2, 5]);
  const decades = logTicks(lowest, top, [1]);
  let labelled = -Infinity;
  const marks = view.periods.map((years) => {
    const [at, chosen] = [y(1 / years), years === view.years];
    const room = at - labelled > 12 && Math.abs(at - y(1 / view.years)) > 12;
    if (room || chosen) labelled = at;
    return [
      line(plot.left, at, plot.right, at, pen(chosen ? INK : GREY, 0.8, "3 3")),
      (room || chosen) &&
        text(plot.left + 5, at - 7, yearsName(years), "start", {
          class: `halo ${chosen ? "bold" : "soft"}`,
          "font-size": 11,
        }),
    ];
  });
  return canvas(
    size.half,
    plot.bottom + 44,
    axes(
      plot,
      (few.length > 1 ? few : [low, high]).map((level) => [x(level), plain(level)]),
      decades
        .filter((_, i) => i % Math.ceil(decades.length / 12) === 0)
        .map((rate) => [y(rate), power(rate)]),
      [`${view.measure.name} (${view.measure.units})`, "Annual rate of exceedance"],
      draw((curve) => levels.map((level, l) => [x(level), y(curve[l])]), x, y),
      marks,
    ),
  );
}

function curvesFigure(view) {
  const { mean, fractiles } = view.statistics[view.imt];
  const [bands, lone] = view.spread ? [BANDS, LONE_FRACTILES] : [[], []];
  const tint = (i) => ({
    fill: `color-mix(in srgb, ${BLUE} ${Math.round(10 + (32 * (i + 0.5)) / bands.length)}%, white)`,
  });
  const lonePen = (i) => pen(BLUE, 1.2, DASHES[i % DASHES.length]);
  const level = motion(mean, view.years);
  const drawing = curveAxes(view, [mean, ...fractiles], (points, x, y) => {
    // A band whose lower curve has ended runs off the bottom.
    const edge = (q) => points(fractiles[q]).map(([across, up]) => [across, Math.min(up, 1e4)]);
    return [
      bands.map(([low, high], i) => path([...edge(low), ...edge(high).reverse()], tint(i))),
      lone.map((q, i) => path(points(fractiles[q]), lonePen(i))),
      view.moved && path(points(ofMeasure(view.site.mean, view.imt)), STUDY_PEN),
      path(points(mean), MEAN_PEN),
      levels.length < 12 &&
        points(mean).map(([cx, cy]) => Number.isFinite(cy) && svg("circle", { cx, cy, r: 2.5 })),
      Number.isFinite(level) &&
        svg("circle", {
          cx: x(level),
          cy: y(1 / view.years),
          r: 4.5,
          ...pen(INK, 2),
          fill: "#fff",
        }),
    ];
  });
  const keys = [
    lineKey("Mean", MEAN_PEN),
    view.moved && lineKey("Mean before the weights moved", STUDY_PEN),
    lone.map((q, i) => lineKey(fractileName(q), lonePen(i))),
    bands.map((band, i) => boxKey(bandName(band), tint(i))).reverse(),
  ];
  const about =
    view.spread && "The fractiles show how far the branches of the logic tree disagree.";
  return figure(`Hazard curve of ${view.measure.name}, ${where(view)}`, drawing, keys, about);
}

function ratesTable(view) {
  const { mean, fractiles } = view.statistics[view.imt];
  const curves = view.spread ? [mean, ...fractiles] : [mean];
  const header = [
    `${view.measure.name} (${view.measure.units})`,
    "Mean",
    ...range(curves.length - 1).map(fractileName),
  ];
  const rows = levels.map((level, l) => [
    plain(level),
    ...curves.map((curve) => valued(curve[l], scientific)),
  ]);
  return folded("The annual rates", table("rates", null, header, rows));
}

/** `ranked` is the sources with curves, the largest share first. */
function sourceCurvesFigure(view, ranked) {
  const curves = curvesIn(ofMeasure(view.site.sources, view.imt));
  const mean = ofMeasure(view.site.mean, view.imt);
  const first = ranked.slice(0, PALETTE.length);
  const style = (i) => pen(sourceColour(first[i], ranked), 1.7, DASHES[i]);
  const rest = levels.map((_, l) =>
    sum(ranked.slice(first.length).map((source) => curves[source.curve][l])),
  );
  const drawing = curveAxes(view, [mean], (points) => [
    path(points(rest), pen(GREY, 1.2)),
    path(points(mean), MEAN_PEN),
    first.map((source, i) => path(points(curves[source.curve]), style(i))),
  ]);
  const keys = [
    lineKey("All", MEAN_PEN),
    first.map((source, i) => lineKey(shortened(source.name, 30), style(i))),
    ranked.length > first.length && lineKey("The others together", pen(GREY, 1.2)),
  ];
  return figure(
    `Mean hazard by source, ${view.site.label}`,
    drawing,
    keys,
    view.moved && "Before the weights moved.",
  );
}

function sharesFigure(view, ranked) {
  const first = ranked.slice(0, 10);
  if (first.some((source) => Number.isNaN(source.share))) return null;
  const left = Math.min(size.half / 2, 12 + most(first.map(({ name }) => textWidth(name))));
  const area = { ...size.plot, left, bottom: size.plot.top + 31 * first.length };
  const x = linear(0, first[0].share, area.left, area.right - 44);
  const middle = (i) => area.top + 31 * (i + 0.5);
  const bars = first.map((source, i) => [
    box(x(0), middle(i) - 9, x(source.share), middle(i) + 9, {
      fill: sourceColour(source, ranked),
    }),
    text(x(source.share) + 5, middle(i), percent(source.share)),
  ]);
  const drawing = canvas(
    size.half,
    area.bottom + 24,
    axes(
      area,
      evenTicks(0, Math.min(1, 1.05 * first[0].share), 6).map((share) => [x(share), percent(share)]),
      [],
      [],
      bars,
    ),
    first.map((source, i) => named(area.left - 8, middle(i), source.name, area.left - 10, "end")),
  );
  return figure(
    `Shares of the hazard, ${view.site.label}`,
    drawing,
    null,
    `Of the mean rate of exceeding the ${view.measure.name} of ${yearsName(view.years)}`,
    view.moved ? ", before the weights moved." : ".",
  );
}
