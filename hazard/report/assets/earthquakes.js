// Disaggregation and the conditional spectrum, which were worked out beforehand.

// After ColorBrewer's RdYlBu, from the lowest epsilon to the highest.
const EPSILON_COLOURS = [
  ...["#313695", "#4575b4", "#74add1"],
  ...["#fdd35c", "#f99242", "#d73027", "#67001f"],
];
const DRAWN_SHARE = 0.99;
const LEAST_DRAWN = 1e-4;
const MOST_COLUMNS = 16;
// Beyond this, the levels are too far apart for the curve to be read between them.
const MOST_MISFIT = 0.1;

const minus = (words) => words.replace("-", "−");
const decimals = (digits) => (value) =>
  Number.isFinite(value) ? minus(Number(value.toFixed(digits)).toFixed(digits)) : "n/a";

/** Why the page has no earthquakes to show for this view, if it has none. */
function withoutEarthquakes({ site, moved, years, imt }) {
  const both = "Disaggregation and the conditional spectrum";
  if (!site.earthquakes && run.noEarthquakes) return [`${both} are left out: `, run.noEarthquakes];
  if (!site.earthquakes) {
    const held = SITES_IN_ORDER.filter((own) => own.earthquakes).map((own) => own.name);
    return [
      `${both} take a pass over every rupture for each site, so to be quick this page has them for `,
      `${held.join(", ") || "no site"}. `,
      withCode(`\`hazard report RUN --site ${site.number}\` makes one that has them here.`),
    ];
  }
  if (moved) {
    return withCode(
      `${both} cannot follow weights moved on this page, so they are not shown. Reset the weights, ` +
        "or make a page for the new ones with `hazard report RUN --weights`.",
    );
  }
  const period = run.returnPeriods.indexOf(years);
  if (period < 0) {
    return withCode(
      `${both} were worked out for the study's return periods only, not for ${yearsName(years)}. ` +
        "`hazard controlling` and `hazard conditional` give them for any.",
    );
  }
  if (!site.earthquakes.cases[imt][period])
    return `${both} need a ground motion, and ${yearsName(years)} is off the end of the curve.`;
  return null;
}

function earthquakes(view) {
  const why = withoutEarthquakes(view);
  if (why) return notice(why);
  const found = view.site.earthquakes.cases[view.imt][run.returnPeriods.indexOf(view.years)];
  return [
    Math.abs(found.rate * view.years - 1) > MOST_MISFIT &&
      notice(
        `Summed anew, the ruptures exceed this motion once in ${plain(1 / found.rate, 3)} years, `,
        `not ${plain(view.years)}. Most likely the run's levels are too far apart here.`,
      ),
    pair(binsFigure(view, found), conditionalFigure(view, found)),
    controllingTable(view, found),
  ];
}

/**
 * The bins of magnitude and distance by their lower edges, each with its shares by epsilon, the
 * fullest first. `joined` of the distance bins make one.
 */
function binsOf({ mags, distances, epsilonEdges }, found, joined) {
  const [cells, count] = [new Map(), epsilonEdges.length + 1];
  found.bins.forEach((bin, i) => {
    const own = Math.floor(bin / count);
    const cell = own - ((own % distances.length) % joined);
    if (!cells.has(cell)) cells.set(cell, new Array(count).fill(0));
    cells.get(cell)[bin % count] += found.shares[i];
  });
  return [...cells]
    .map(([cell, parts]) => ({
      mag: mags[Math.floor(cell / distances.length)],
      km: distances[cell % distances.length],
      parts,
      share: sum(parts),
    }))
    .sort((a, b) => b.share - a.share);
}

/** A box about a point, cut from left to right in proportion to `parts`. */
function striped(cx, cy, width, height, parts) {
  const edge = (e) => cx + width * (sum(parts.slice(0, e)) / sum(parts) - 0.5);
  const [top, bottom] = [cy - height / 2, cy + height / 2];
  return parts.map(
    (own, e) => own > 0 && box(edge(e), top, edge(e + 1), bottom, { fill: EPSILON_COLOURS[e] }),
  );
}

function binsFigure(view, found) {
  const { plot } = size;
  const { magStep, distanceStep, epsilonEdges } = view.site.earthquakes;
  let reached = 0;
  const farthest = binsOf(view.site.earthquakes, found, 1)
    .sort((a, b) => a.km - b.km)
    .find((bin) => (reached += bin.share) >= DRAWN_SHARE * sum(found.shares)).km;
  const columns = Math.max(Math.round(farthest / distanceStep) + 1, 5);
  const joined = Math.ceil(columns / MOST_COLUMNS);
  const stepKm = joined * distanceStep;
  const lastKm = Math.ceil(columns / joined) * stepKm;
  const bins = binsOf(view.site.earthquakes, found, joined).filter(
    (bin) => bin.km < lastKm && bin.share >= LEAST_DRAWN,
  );
  const mags = bins.map((bin) => bin.mag);
  const margin = Math.max(magStep, 0.8 - (most(mags) - least(mags)) / 2);
  const [low, high] = [least(mags) - margin, most(mags) + magStep + margin];
  const x = linear(0, lastKm, plot.left, plot.right);
  const y = linear(low, high, plot.bottom, plot.top);
  const span = (from, step) => `${plain(from)} to ${plain(from + step)}`;
  const drawn = ({ mag, km, parts, share }) => {
    const filling = 0.97 * Math.sqrt(share / bins[0].share);
    const sides = [x(stepKm) - x(0), y(0) - y(magStep)].map((side) => side * filling);
    return svg(
      "g",
      { "data-bin": [mag, km, ...parts].join() },
      striped(x(km + stepKm / 2), y(mag + magStep / 2), ...sides, parts),
      svg("title", {}, `M${span(mag, magStep)}, ${span(km, stepKm)} km: ${percent(share, 1)}`),
    );
  };
  const [, meanMag, meanKm] = found.statistics;
  const [meanX, meanY] = [x(meanKm), y(meanMag)];
  const cross = (cx, cy, style) => svg("path", { d: `M${cx - 5} ${cy}h10m-5 -5v10`, ...style });
  const drawing = canvas(
    size.half,
    plot.bottom + 44,
    axes(
      plot,
      evenTicks(0, lastKm, 0, false, stepKm).map((km) => [x(km), plain(km)]),
      evenTicks(low, high, 10).map((mag) => [y(mag), mag.toFixed(1)]),
      ["Distance to the rupture (km)", "Magnitude"],
      bins.map(drawn),
      cross(meanX, meanY, pen("#fff", 4)),
      cross(meanX, meanY, pen(INK, 1.8)),
    ),
  );
  const keys = [
    html("span", {}, "Epsilon:"),
    EPSILON_COLOURS.map(
      (fill, e) =>
        bins.some((bin) => bin.parts[e] > 0) &&
        boxKey(epsilonBin(epsilonEdges, epsilonEdges[e - 1] ?? -Infinity), { fill }),
    ),
    html("span", {}, canvas(22, 10, cross(16, 5, pen(INK, 1.8))), "Mean"),
  ];
  const undrawn = 1 - sum(bins.map((bin) => bin.share));
  return figure(
    `Disaggregation of ${subject(view)}`,
    drawing,
    keys,
    `Bins are ${plain(magStep)} in magnitude by ${plain(stepKm)} km. `,
    `A box's area is its bin's share of the rate of exceeding ${threeDigits(found.level)} ${view.measure.units}; `,
    `the largest is ${percent(bins[0].share, 1)}. Epsilon is how many standard deviations the `,
    "exceeding motion lies above its median.",
    undrawn >= 0.0005 && ` ${percent(undrawn, 1)} is farther away, or in bins too small to draw.`,
  );
}

/** The name of the bin with this lower edge. */
function epsilonBin(edges, from) {
  if (Number.isNaN(from)) return "n/a";
  const to = edges.find((edge) => edge > from);
  if (from < edges[0]) return minus(`under ${to}`);
  return to === undefined ? `over ${from}` : `${minus(String(from))} to ${minus(String(to))}`;
}

const earthquake = (mag, km, epsilon) =>
  html(
    "div",
    { class: "earthquake" },
    [["M", mag], [km, " km"], ["ε ", epsilon]].map((words) => html("span", {}, words)),
  );

function controllingTable(view, found) {
  const { magStep, distanceStep, epsilonEdges } = view.site.earthquakes;
  const names = [html("strong", {}, "All sources"), ...found.sources.map(breakable)];
  const rows = names.map((name, i) => {
    const [share, mag, km, epsilon, ...modal] = part(found.statistics, i, names.length);
    const bin = (step, format) => (from) =>
      Number.isNaN(from) ? "n/a" : `${format(from)} to ${format(from + step)}`;
    return [
      name,
      valued(share, (own) => percent(own, 1)),
      earthquake(
        valued(mag, decimals(2)),
        valued(km, decimals(km < 10 ? 1 : 0)),
        valued(epsilon, decimals(2)),
      ),
      earthquake(
        valued(modal[0], bin(magStep, decimals(1))),
        valued(modal[1], bin(distanceStep, plain)),
        valued(modal[2], (from) => epsilonBin(epsilonEdges, from)),
      ),
    ];
  });
  if (run.sources.list.length === 1) rows.shift();
  if (found.others) {
    const share = valued(found.othersShare, (own) => percent(own, 1));
    rows.push([counted(found.others, "other source"), share, "", ""]);
  }
  const header = ["Source", "Share", "Mean", "Modal"];
  return [
    table("controlling", `Controlling earthquakes of ${subject(view)}`, header, rows),
    note(
      "Each is a magnitude, a distance to the rupture and an epsilon. ",
      "The modal earthquake is the fullest bin of the three together. ",
      found.sources.length > 1 &&
        "The mean of all sources may be an earthquake that none of them has. These shares are " +
          "summed over the ruptures, so they can differ slightly from those read off the sources' curves.",
    ),
  ];
}

function conditionalFigure(view, found) {
  const none = (why) => note(`There is no conditional spectrum, since ${why}.`);
  if (!SPECTRAL.includes(view.imt))
    return none(`${view.measure.name} is not a spectral acceleration`);
  if (SPECTRAL.length < 2) return none("that takes accelerations at two or more periods");
  const of = (sigmas) => SPECTRAL.map((i) => found.median[i] * Math.exp(sigmas * found.sigma[i]));
  const [lower, median, upper] = [-1, 0, 1].map(of);
  if (!finite(median).length)
    return none("that takes scatter in the ground motion, and this study has medians only");
  const uniform = SPECTRAL.map((i) => motion(view.statistics[i].mean, view.years));
  const [own, band] = [pen(BLUE, 2.2), { fill: BLUE, opacity: 0.18 }];
  const uniformPen = pen(INK, 1.5, "7 3");
  const drawing = spectrumAxes([...upper, ...uniform], (points) => [
    JOINED
      ? path([...points(lower), ...points(upper).reverse()], band)
      : whiskers(points(lower), points(upper)),
    ordinates(points(uniform), uniformPen, JOINED ? 2.5 : 5.5),
    ordinates(points(median), own),
  ]);
  const keys = [
    ordinatesKey("Conditional mean", own),
    boxKey("Plus and minus one sigma", band),
    ordinatesKey("Uniform hazard", uniformPen),
  ];
  const rows = SPECTRAL.map((i, p) => [
    run.imts[i].name,
    ...[median[p], found.sigma[i], uniform[p]].map((value) => valued(value)),
  ]);
  const header = ["Measure", "Conditional mean (g)", "Sigma (ln)", "Uniform hazard (g)"];
  return html(
    "div",
    {},
    figure(
      `Conditional ${JOINED ? "spectrum" : "values"} given ${subject(view)}`,
      drawing,
      keys,
      `The motions to expect when ${view.measure.name} is ${threeDigits(found.level)} g, over all `,
      "ruptures, models and branches. The mean and sigma are of the logarithm, with Baker and ",
      "Jayaram's (2008) correlations. ",
      !JOINED && UNJOINED_NOTE,
    ),
    folded("The conditional values", table("conditional", null, header, rows)),
  );
}
