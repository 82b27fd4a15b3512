// The tables of sources.

const FIRST_SOURCES = 10;

/** The sources with their `share` of the hazard where it is known, the largest first. */
function rankedSources(view) {
  const level = motion(ofMeasure(view.site.mean, view.imt), view.years);
  const found = view.site.sources
    ? shares(curvesIn(ofMeasure(view.site.sources, view.imt)), level)
    : [];
  return run.sources.list
    .map((source) => ({ ...source, share: found[source.curve] ?? NaN }))
    .sort((a, b) => (b.share || 0) - (a.share || 0));
}

function sourceRows(sources, columns) {
  const depths = ({ depths: kms }) =>
    kms
      ? [...new Set(kms.map((km) => plain(Number(km.toFixed(km < 30 ? 1 : 0)))))].join(" to ")
      : "n/a";
  const rate = (own) => (own > 0 && own < 1e-4 ? scientific(own) : threeDigits(own));
  const events = ([central, low, high]) => [
    valued(central, rate),
    rate(low) !== rate(high) && small(valued(low, rate), " to ", valued(high, rate)),
  ];
  const kind = (source) =>
    [source.type.replace("_", " "), source.region, source.occurrence].filter(Boolean).join(", ");
  const changed = ({ sets }) => sets.length > 0 && small(`changed by ${sets.join(", ")}`);
  const cells = {
    Source: (source) => breakable(source.name),
    Kind: (source) => [kind(source) || "from the tree", changed(source)],
    Magnitudes: ({ mags, magnitudes }) => (mags ? [mags, small(magnitudes)] : magnitudes),
    "Depth (km)": depths,
    "Rate (events a year)": (source) => (source.events ? events(source.events) : "n/a"),
    "Slip rate (mm a year)": ({ slip, scale }) =>
      slip && [slip, scale && scale !== "1" && small(`times ${scale.replace("from", "a factor from")}`)],
    Dip: (source) => source.dip && [source.dip, source.dipsTo && small(`to the ${source.dipsTo}`)],
    Share: (source) => valued(source.share, (share) => percent(share, 1)),
  };
  const header = Object.keys(cells).filter((name) => columns[name] ?? true);
  return [header, sources.map((source) => header.map((name) => cells[name](source)))];
}

function sourcesTable(view, ranked) {
  const hasShares = Boolean(view.site.sources);
  const columns = {
    "Slip rate (mm a year)": ranked.some((source) => source.slip),
    Dip: ranked.some((source) => source.dip),
    Share: hasShares,
  };
  const listed = (name, sources) =>
    html("div", { class: "cards" }, table(name, null, ...sourceRows(sources, columns), 3));
  const rest = ranked.length > FIRST_SOURCES + 2 ? ranked.slice(FIRST_SOURCES) : [];
  const restShare = sum(rest.map((source) => source.share));
  return [
    listed("sources", ranked.slice(0, ranked.length - rest.length)),
    note(
      rest.length > 0 &&
        (Number.isFinite(restShare)
          ? `These are the ${FIRST_SOURCES} largest. The other ${plain(rest.length)} together have ${percent(restShare, 1)}. `
          : `These are the first ${FIRST_SOURCES} of ${plain(ranked.length)}. `),
      hasShares && `Shares are of ${view.measure.name} at ${yearsName(view.years)}, ${view.site.label}. `,
      !run.changedInput && [
        "A rate is the long-term one, of all those magnitudes",
        tree.sets.length
          ? ". Magnitudes, depths and the rate are of the branch nearest the base. The range beneath a " +
            "rate, and those of slip and dip, are over all the branches."
          : ".",
      ],
    ),
    rest.length > 0 &&
      foldedUnmade(`The other ${plain(rest.length)} sources`, () => listed("other-sources", rest)),
    hasShares &&
      view.moved &&
      notice(
        "The sources' shares and curves do not follow the weights that were moved on this page.",
      ),
    !hasShares &&
      ranked.length > 1 &&
      note("There are no shares by source: they need by_source, and the study's own weights."),
    run.changedInput &&
      notice(
        `The sources' rates, dips, depths, cells and section are left out, since ${run.changedInput}`,
      ),
  ];
}

function planesTable(source) {
  const rows = source.planes.map(
    ({ name, anchor, strike, dip, dips_to: side, sigma_km: sigma }) => [
      name,
      `${lonName(anchor[0])}, ${latName(anchor[1])}`,
      plain(anchor[2]),
      `${plain(strike)}°`,
      `${plain(dip)}° to the ${side}`,
      plain(sigma),
    ],
  );
  const header = ["Plane", "Through", "At depth (km)", "Strike", "Dip", "Scatter (km)"];
  const planes = table("planes", `The slab's planes: ${source.name}`, header, rows, 2);
  return rows.length > 0 && html("div", { class: "cards" }, planes);
}
