// Ground motions and provenance, in words and tables.

const FEW_EFFECTIVE = 100;

function facts() {
  const branches = tree.sampled
    ? counted(tree.count, "sample")
    : counted(tree.count, "branch", "branches");
  return [
    tree.sets.length
      ? `${branches} from ${counted(tree.sets.length, "branch set")}`
      : "No logic tree",
    counted(run.sources.list.length, "source"),
    counted(run.siteCount, "site"),
    run.provenance.made.slice(0, 10),
  ].map((fact, i, all) => [html("span", {}, fact, i < all.length - 1 && " ·"), " "]);
}

/** Whatever makes these numbers other than the study's. It is printed with the page. */
function notices(view) {
  const before = tree.sets.filter((set) => set.reweighted).map((set) => set.name);
  const flags = tree.sets.flatMap((set, s) =>
    hasMoved(view.weights, s)
      ? [`--weights ${set.name}=${view.weights[s].map((w) => Number(w.toFixed(9)))}`]
      : [],
  );
  const worth = view.moved && tree.sampled ? effectiveSamples(view.weight) : Infinity;
  return [
    run.window &&
      notice(
        `Some sources depend on time, so these rates and return periods hold only for the ${yearsName(run.window.years)} `,
        `${run.window.start_year === null ? "of their window" : `from ${run.window.start_year}`}. They are those of the Poisson process with the same probabilities in that window.`,
      ),
    before.length > 0 &&
      notice(`This page was made with other weights than the study's for ${before.join(", ")}.`),
    view.moved &&
      notice(
        html(
          "strong",
          {},
          "Weights have been moved on this page, so these are not the study's results. ",
        ),
        "The commands give them with ",
        html("code", {}, flags.join(" ")),
      ),
    view.moved &&
      tree.sampled &&
      tree.exactMean &&
      notice(
        "The run's mean was summed exactly. With new weights it comes from the samples, and so has their error.",
      ),
    worth < Math.min(FEW_EFFECTIVE, tree.count / 2) &&
      notice(
        `These weights leave the worth of only ${counted(Math.round(worth), "sample")}. Better to sample again.`,
      ),
    view.held &&
      notice(
        "This site's curves cannot follow the weights that were moved, so the page shows it with the run's own.",
      ),
    view.refused &&
      notice("No sample has any weight left, so the page shows the run's own weights."),
  ];
}

function periodHeader(view) {
  return view.periods.map((years) => [yearsName(years), small(chanceName(years))]);
}

function designValues(view) {
  const { site, years, measure } = view;
  const { mean, fractiles, interval } = view.statistics[view.imt];
  const between = (curves, at) => [
    valued(motion(curves[0], at)),
    " to ",
    valued(motion(curves[1], at)),
  ];
  const tile = (name, words, ...value) =>
    html(
      "div",
      { "data-name": name },
      html("strong", {}, value),
      html("span", { class: "note" }, words),
    );
  const [level, before] = [mean, ofMeasure(site.mean, view.imt)].map((curve) =>
    motion(curve, years),
  );
  const withUnits = (value) =>
    Number.isFinite(value)
      ? [valued(value), ` ${measure.units}`]
      : valued(value, () => "Off the curve");
  const rows = run.imts.map((imt, i) => [
    `${imt.name} (${imt.units})`,
    ...view.periods.map((at) => ({
      chosen: i === view.imt && at === years,
      content: [
        valued(motion(view.statistics[i].mean, at)),
        view.quoted &&
          html(
            "small",
            {},
            between(
              view.quoted.map((q) => view.statistics[i].fractiles[q]),
              at,
            ),
          ),
      ],
    })),
  ]);
  const values = table(
    "design",
    `Ground motion of the mean hazard, ${where(view)}`,
    ["Measure", ...periodHeader(view)],
    rows,
  );
  const lastRate = finite(mean)
    .filter((rate) => rate > 0)
    .at(-1);
  const covers = lastRate
    ? `The mean curve of ${measure.name} covers ${plain(1 / mean[0], 3)} to ${plain(1 / lastRate, 3)} years, ` +
      `with levels from ${plain(levels[0])} to ${plain(levels.at(-1))} ${measure.units}.`
    : `No level of ${measure.name} is ever exceeded here: is the site beyond the reach of every source?`;
  return [
    html(
      "p",
      {},
      html("strong", {}, site.name),
      `: ${lonName(site.lon)}, ${latName(site.lat)}; Vs30 ${site.vs30}.`,
    ),
    html(
      "div",
      { class: "tiles" },
      tile("mean", `${measure.name} at ${yearsName(years)}, mean hazard`, withUnits(level)),
      view.moved && tile("before", "before the weights moved", withUnits(before)),
      view.quoted &&
        tile(
          "spread",
          `${bandName(view.quoted)} fractiles (${measure.units})`,
          between(
            view.quoted.map((q) => fractiles[q]),
            years,
          ),
        ),
      interval &&
        tile(
          "interval",
          `95% sampling interval of the mean (${measure.units})`,
          between(interval, years),
        ),
    ),
    Number.isNaN(level) &&
      notice(
        `${yearsName(years)} is off the end of the curve, and nothing is extrapolated. ${covers}`,
      ),
    values,
    note(
      html("span", { "data-name": "component" }, run.componentNote),
      " ",
      view.quoted && `Beneath each value are the ${bandName(view.quoted)} fractiles. `,
      values.textContent.includes("n/a") &&
        "n/a is off the end of a curve; a run with wider levels would reach it.",
    ),
    run.sites.length > 1 && sitesTable(view),
    run.sitesNote && note(withCode(run.sitesNote)),
  ];
}

function sitesTable(view) {
  const rows = SITES_IN_ORDER.map((site) => {
    const stale = view.moved && !site.addends;
    const mean =
      view.moved && site.addends
        ? meanCurve(averaging(branchRates(site, view.imt)), view.weight)
        : ofMeasure(site.mean, view.imt);
    const cell = (years) => ({
      chosen: site === view.site && years === view.years,
      content: stale ? "–" : valued(motion(mean, years)),
    });
    return [site.name, lonName(site.lon), latName(site.lat), ...view.periods.map(cell)];
  });
  const caption = `${view.measure.name} (${view.measure.units}) of the mean hazard at each site${view.moved ? " (weights moved)" : ""}`;
  return [
    table("sites", caption, ["Site", "Longitude", "Latitude", ...periodHeader(view)], rows),
    rows.flat().some((cell) => cell.content?.textContent === "n/a") &&
      note("n/a is off the end of a curve."),
    view.moved &&
      run.sites.some((site) => !site.addends) &&
      note("– The page does not hold this site's branches, so it cannot follow the weights."),
  ];
}

function provenance() {
  const { name, made, versions, inputs, calc, sampling, study, studyIsCut, farthest } = run.provenance;
  const setBy = (key, words) => {
    const sets = tree.sets.filter((set) =>
      set.keys.some((own) => `${own}.`.startsWith(`calc.${key}.`)),
    );
    return sets.length ? `from the logic tree (${sets.map((set) => set.name).join(", ")})` : words;
  };
  const reach = calc.max_distance_km;
  const side = setBy("truncation_side", calc.truncation_side);
  const scatter =
    { null: "not truncated", 0: "none: medians only" }[calc.truncation] ??
    `truncated at ${calc.truncation} sigma; side: ${side}`;
  const rows = [
    ["Study", name],
    ["Page made", made],
    ...run.models.map(([region, words]) => [`Ground motion, ${region}`, words]),
    ["Scatter of ground motion", setBy("truncation", scatter)],
    [
      "Farthest earthquake",
      setBy(
        "max_distance_km",
        typeof reach === "number" ? `${reach} km` : (farthest ?? "see the study"),
      ),
    ],
    sampling && [
      "Sampling",
      `${sampling.method}, ${counted(sampling.samples, "draw")}` +
        (sampling.method === "listed" ? "" : `, seed ${sampling.seed}`),
    ],
    [
      "Mean",
      `of the ${tree.meanYears ? `probabilities in ${counted(tree.meanYears, "year")}` : "annual rates"}, ` +
        (tree.exactMean ? "summed exactly" : "from the samples"),
    ],
    [
      "Software",
      Object.entries(versions)
        .map((entry) => entry.join(" "))
        .join(", "),
    ],
    ["Coastlines", "made with Natural Earth"],
  ];
  const files = inputs.map(([file, hash]) => [html("code", {}, file), html("code", {}, hash)]);
  return [
    table("provenance", null, null, rows.filter(Boolean), 2),
    files.length > 0 && table("inputs", null, ["Input file", "SHA-256"], files, 2),
    folded(
      "The study, with every default written out",
      html("pre", {}, study),
      studyIsCut && note("It goes on in the run's study.yaml."),
    ),
  ];
}
