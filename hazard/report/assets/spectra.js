// Uniform hazard spectra, and the axes of any spectrum.

const PGA_AT_S = 0.01;
/** The measures that have a place in a spectrum, by period. */
const SPECTRAL = range(run.imts.length)
  .filter((i) => run.imts[i].period >= 0)
  .sort((a, b) => run.imts[a].period - run.imts[b].period);
// A line through fewer would pass for a spectrum, and cut off its peak.
const JOINED = SPECTRAL.length >= 5;
const UNJOINED_NOTE =
  `With only ${SPECTRAL.length} periods these are single values, not a spectrum: ` +
  "the motion between them may be much higher.";
const WHISKER = { ...pen(BLUE, 7), opacity: 0.3 };

/** Axes that hold `values`. `draw` is given what takes a value at each period to points. */
function spectrumAxes(values, draw) {
  const { plot } = size;
  const periods = SPECTRAL.map((i) => run.imts[i].period);
  const hasPga = periods[0] === 0;
  const places = periods.map((period) => period || Math.min(PGA_AT_S, periods[1] / 2));
  const up = evenTicks(0, most(finite(values)) * 1.02, 7, true);
  const x = logarithmic(places[0], places.at(-1), plot.left + 18, plot.right - 18);
  const y = linear(0, up.at(-1), plot.bottom, plot.top);
  const round = logTicks(
    places[0] * (hasPga ? 2.5 : 1),
    places.at(-1),
    places.at(-1) / places[0] > size.half / 4 ? [1, 3] : [1, 2, 5],
  );
  const ticks = JOINED && round.length > 1 ? round : periods.filter(Boolean);
  const across = ticks.map((period) => [x(period), plain(period)]);
  return canvas(
    size.half,
    plot.bottom + 44,
    axes(
      plot,
      hasPga ? [[x(places[0]), "PGA"], ...across] : across,
      up.map((value) => [y(value), plain(value)]),
      ["Period (s)", "Spectral acceleration (g)"],
      draw((own) => own.map((value, p) => [x(places[p]), y(value)])),
    ),
  );
}

const ordinates = (points, style, r = JOINED ? 3 : 4) => [
  JOINED && path(points, style),
  points.map(([cx, cy]) => Number.isFinite(cy) && svg("circle", { cx, cy, r, fill: style.stroke })),
];
const ordinatesKey = (words, style) =>
  JOINED ? lineKey(words, style) : dotKey(words, style.stroke);
const whiskers = (lower, upper) => lower.map((point, p) => path([point, upper[p]], WHISKER));

function spectraFigure(view) {
  if (SPECTRAL.length < 2)
    return note("There is no spectrum, since that takes accelerations at two or more periods.");
  const of = (curve, years) => SPECTRAL.map((i) => motion(curve(view.statistics[i]), years));
  const spectra = view.periods.map((years) => of((own) => own.mean, years));
  const limits = (view.quoted || []).map((q) => of((own) => own.fractiles[q], view.years));
  const values = [...spectra, ...limits].flat();
  if (!finite(values).length)
    return note("There is no spectrum, since every return period is off the curves.");
  const style = (i) =>
    view.periods[i] === view.years
      ? MEAN_PEN
      : pen(PALETTE[i % PALETTE.length], 1.5, DASHES[1 + (i % 5)]);
  const drawing = spectrumAxes(values, (points) => [
    view.quoted && whiskers(...limits.map(points)),
    spectra.map((own, i) => ordinates(points(own), style(i))),
  ]);
  const keys = [
    view.periods.map((years, i) => ordinatesKey(yearsName(years), style(i))).reverse(),
    view.quoted && lineKey(`${bandName(view.quoted)} at ${yearsName(view.years)}`, WHISKER),
  ];
  return figure(
    `Uniform hazard ${JOINED ? "spectra" : `at ${SPECTRAL.length} periods`}, ${where(view)}`,
    drawing,
    keys,
    "Of the mean hazard, with 5% damping. ",
    JOINED ? "Only the dots are computed." : UNJOINED_NOTE,
  );
}
