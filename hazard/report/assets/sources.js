// Where the sources lie: their maps, and a section through the site.

const SWATH_KM = 30;
const LEAST_RELIEF_KM = 0.01;

/** Few sources keep their colours. Of many, those that matter most at the site have one. */
const sourceColour = (source, ranked) =>
  PALETTE[
    (run.sources.list.length > PALETTE.length ? ranked : run.sources.list)
      .slice(0, PALETTE.length)
      .findIndex(({ name }) => name === source.name)
  ] ?? GREY;

/** Each of a source's points as km east and north of a site, and km down. */
function around(site, { lon, lat, depth }) {
  const [toRadians, from] = [Math.PI / 180, (site.lat * Math.PI) / 180];
  return Array.from(depth, (down, i) => {
    const [turn, to] = [(lon[i] - site.lon) * toRadians, lat[i] * toRadians];
    const east = Math.cos(to) * Math.sin(turn);
    const north = Math.cos(from) * Math.sin(to) - Math.sin(from) * Math.cos(to) * Math.cos(turn);
    const up = Math.sin(from) * Math.sin(to) + Math.cos(from) * Math.cos(to) * Math.cos(turn);
    const sine = Math.hypot(east, north);
    const km = sine ? (6371 * Math.atan2(sine, up)) / sine : 0;
    return [east * km, north * km, down];
  });
}

/** The direction (east, north) in which the nearest of these points deepen; east if they do not. */
function downDip(points) {
  const near = [...points]
    .sort((a, b) => Math.hypot(a[0], a[1]) - Math.hypot(b[0], b[1]))
    .slice(0, 200);
  const mean = range(3).map((i) => sum(near.map((point) => point[i])) / near.length);
  const moment = (i, j) => sum(near.map((point) => (point[i] - mean[i]) * (point[j] - mean[j])));
  const size = moment(0, 0) * moment(1, 1) - moment(0, 1) ** 2;
  const east = (moment(0, 2) * moment(1, 1) - moment(1, 2) * moment(0, 1)) / size;
  const north = (moment(1, 2) * moment(0, 0) - moment(0, 2) * moment(0, 1)) / size;
  const slope = Math.hypot(east, north) * (east < 0 ? -1 : 1); // west is on the left, as on the map
  return Number.isFinite(slope) && Math.abs(slope) > 0.05 ? [east / slope, north / slope] : [1, 0];
}

/** The points near a vertical plane through the site, down the dip of the deepest source. */
function sectionThrough(site, sources) {
  const all = sources.map((source) => around(site, source.points));
  const depths = sources.map((source) => source.depths[1]);
  const [east, north] = downDip(all[depths.indexOf(most(depths))]);
  const points = all.map((own) =>
    own
      .filter(([e, n]) => Math.abs(e * north - n * east) <= SWATH_KM && Math.hypot(e, n) < 400)
      .map(([e, n, down]) => [e * east + n * north, down]),
  );
  const along = [0, ...points.flat().map(([km]) => km)];
  return { east, north, points, ends: [least(along) - 20, most(along) + 20] };
}

function sectionFigure(view, sources, section, ranked) {
  const { east, north, points } = section;
  if (!points.flat().length)
    return note(
      `There is no section, since no source lies near a line through ${view.site.label}.`,
    );
  const deepest = Math.max(20, 1.1 * most(points.flat().map(([, down]) => down)));
  const middle = sum(section.ends) / 2;
  const half = Math.max(section.ends[1] - middle, 0.55 * deepest);
  const area = { ...size.plot, top: 34 };
  const x = linear(middle - half, middle + half, area.left, area.right);
  area.bottom = area.top + Math.max(110, x(deepest) - x(0));
  const y = (down) => area.top + x(down) - x(0);
  const bottomKm = (area.bottom - area.top) / (x(1) - x(0));
  const drawing = canvas(
    size.half,
    area.bottom + 44,
    axes(
      area,
      evenTicks(middle - half, middle + half, 8).map((km) => [x(km), plain(km)]),
      evenTicks(0, bottomKm, 5).map((km) => [y(km), plain(km)]),
      ["Distance from the site (km)", "Depth (km)"],
      points.map((own, i) =>
        dots(
          own.map(([km, down]) => [x(km), y(down)]),
          sourceColour(sources[i], ranked),
          3,
        ),
      ),
    ),
    triangle(x(0), area.top - 5, 7, { fill: INK }),
    text(area.left, area.top - 12, "A", "start", { class: "bold" }),
    text(area.right, area.top - 12, "B", "end", { class: "bold" }),
  );
  const bearing = Math.round((Math.atan2(east, north) * 180) / Math.PI);
  const caption = `The sources' points within ${SWATH_KM} km of the line from A to B, which bears ${bearing}°. Depth is at true scale.`;
  return figure(`Section through ${view.site.label}`, drawing, null, caption);
}

function outlines(map, source, style) {
  const placed = (corners) => corners.map(([lon, lat]) => [map.x(lon), map.y(lat)]);
  return [
    source.outlines.map((corners) => path(placed([...corners, corners[0]]), style)),
    source.trace &&
      path(placed(source.trace), { ...style, "stroke-width": 2.5, "stroke-dasharray": "none" }),
  ];
}

function geometryFigures(view, ranked) {
  const map = projection(run.sources.frame, size.half);
  const withPoints = ranked.filter((source) => source.points);
  const seen = ranked.filter((source) => source.points || source.outlines.length || source.trace);
  const section = withPoints.length > 0 && sectionThrough(view.site, withPoints);
  const ends = (section && section.points.flat().length ? section.ends : []).map((km) => [
    map.x(view.site.lon) +
      ((km * section.east) / KM_A_DEGREE / Math.cos((view.site.lat * Math.PI) / 180)) *
        map.perDegree *
        map.frame.squeeze,
    map.y(view.site.lat + (km * section.north) / KM_A_DEGREE),
  ]);
  const cloud = (source) => {
    const points = Array.from(source.points.lon, (lon, i) => [
      map.x(lon),
      map.y(source.points.lat[i]),
    ]);
    return svg(
      "g",
      { opacity: 0.35 },
      dots(points, sourceColour(source, ranked), points.length > 300 ? 3 : 5),
    );
  };
  const drawing = mapCanvas(map, withPoints.map(cloud).reverse(), [
    seen.map((source) => outlines(map, source, pen(sourceColour(source, ranked), 1.2))).reverse(),
    path(ends, pen(INK, 1.2, "5 3")),
    ends.map(([x, y], i) =>
      text(
        within(x + (i ? 8 : -8), map.area.left + 7, map.area.right - 7),
        within(y, map.area.top + 8, map.area.bottom - 8),
        "AB"[i],
        "middle",
        { class: "halo bold" },
      ),
    ),
    siteMarks(map, view),
  ]);
  const keys = [
    seen.map(
      (source) =>
        sourceColour(source, ranked) !== GREY &&
        boxKey(shortened(source.name, 30), { fill: sourceColour(source, ranked) }),
    ),
    ranked.length > PALETTE.length && boxKey("Others", { fill: GREY }),
  ];
  const thinned = withPoints.some((source) => source.count > source.points.lon.length);
  const caption = [
    seen.some((source) => source.outlines.length || source.trace) &&
      "Lines are outlines and traces, as the study writes them. ",
    withPoints.length > 0 && `Dots are ${thinned ? "some of " : ""}the sources' points`,
    withPoints.length > 0 && (tree.sets.length ? ", on the branch nearest the base. " : ". "),
    "Triangles are sites.",
  ];
  return [
    figure("Sources and sites", drawing, keys, caption),
    section && sectionFigure(view, withPoints, section, ranked),
  ];
}

function cellFigures(view, source) {
  const layer = source.cells ?? source.points;
  const map = projection(run.sources.frame, size.half);
  const drawn = (values, scale, title) =>
    mapCanvas(
      map,
      coloured(map, layer, values, scale),
      [outlines(map, source, pen(INK, 0.7, "4 2")), siteMarks(map, view, [])],
      scale,
      title,
    );
  const each = layer.step
    ? `cell of ${layer.step.map((step) => `${plain(step, 3)}°`).join(" by ")}`
    : "point";
  const thinned =
    !layer.step &&
    source.count > layer.lon.length &&
    ` ${plain(layer.lon.length)} of ${counted(source.count, "point")} are drawn.`;
  return [
    figure(
      `Where earthquakes occur: ${source.name}`,
      drawn(layer.rate, classesOf(layer.rate), `Earthquakes a year in each ${each}`),
      null,
      `In all ${threeDigits(source.rate)} a year, over the source's range of magnitudes.`,
      thinned,
    ),
    most(layer.depth) - least(layer.depth) > LEAST_RELIEF_KM &&
      figure(
        `How deep they are: ${source.name}`,
        drawn(layer.depth, classesOf(layer.depth, true), "Depth (km)"),
        null,
      ),
  ];
}
