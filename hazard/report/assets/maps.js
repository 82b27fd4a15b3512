// Maps, in true proportion.

const KM_A_DEGREE = (6371 * Math.PI) / 180;
const UNKNOWN = "#d5d8dc";
const TOO_HIGH = ORANGE;
// After ColorBrewer's YlGnBu (Brewer et al. 2003), which keeps its order in grey and for colour-blind readers.
const RAMP = [
  "#fbf7c4",
  "#e5f4a9",
  "#c0e6b3",
  "#7fcdbb",
  "#41b6c4",
  "#1d91c0",
  "#225ea8",
  "#253494",
  "#081d58",
];

/** Classes with round edges. Over many decades the lowest class has no lower edge. */
function classesOf(values, even = false) {
  const known = finite(values).filter((value) => even || value > 0);
  const [low, high] = known.length ? [least(known), most(known)] : [1, 1];
  const median = known.sort((a, b) => a - b)[known.length >> 1];
  let edges = [low, high];
  if (high > low * (1 + 1e-6)) {
    const steps = logTicks((high - low) / RAMP.length, 2 * (high - low), [1, 1.5, 2, 2.5, 5]);
    edges = steps
      .map((step) => evenTicks(low, high, 0, true, step))
      .find((own) => own.length <= RAMP.length + 1);
  }
  if (!even && high > 6 * median) {
    const factors = high > 25 * low ? [1, 2, 5] : [1, 1.5, 2, 3, 5, 7];
    const all = logTicks(low / 10, high * 10, factors);
    edges = all.filter((_, i) => all[i + 1] > low && !(all[i - 1] >= high)).slice(-RAMP.length - 1);
  }
  const count = edges.length - 1;
  const colours = range(count).map(
    (i) => RAMP[count > 1 ? Math.round((i * (RAMP.length - 1)) / (count - 1)) : 4],
  );
  const open = least(finite(values)) < edges[0];
  const colour = (value) => {
    if (!Number.isFinite(value)) return value === Infinity ? TOO_HIGH : UNKNOWN;
    return colours[edges.slice(1, -1).filter((edge) => edge <= value).length];
  };
  return { edges, colours, colour, open };
}

function colourBar({ edges, colours, open }, title, left, right, middle, y) {
  const x = linear(0, colours.length, left, right);
  const name = (edge) =>
    edge && (edge < 1e-3 || edges.at(-1) < 0.02)
      ? Number(edge.toPrecision(3)).toExponential()
      : plain(edge, 4);
  return [
    colours.map((fill, i) => box(x(i), y, x(i + 1), y + 11, { fill })),
    spaced(edges.map((edge, i) => [x(i), name(edge)]).slice(open ? 1 : 0)).map(([at, label]) =>
      text(at, y + 22, label, "middle", { class: "soft" }),
    ),
    text(middle, y + 40, title, "middle"),
  ];
}

/** Equirectangular, true at the frame's middle latitude. */
function projection(frame, width) {
  const [[west, east], [south, north]] = [frame.lon, frame.lat];
  const area = { left: 52, right: width - 16, top: 6 };
  const perDegree = (area.right - area.left) / (east - west) / frame.squeeze;
  area.bottom = area.top + perDegree * (north - south);
  const unwrapped = linear(west, east, area.left, area.right);
  const x = (lon) => unwrapped(lon >= west && lon <= east ? lon : wrapped(lon, (west + east) / 2));
  return {
    frame,
    width,
    area,
    perDegree,
    unwrapped,
    x,
    y: linear(south, north, area.bottom, area.top),
  };
}

function mapCanvas(map, under, over, scale, title) {
  const { frame, area, unwrapped, y } = map;
  const coast = frame.coast
    .map((points) =>
      through(
        range(points.length / 2).map((i) => [unwrapped(points[2 * i]), y(points[2 * i + 1])]),
      ),
    )
    .join("");
  const km = roundStep(((area.right - area.left) / map.perDegree) * KM_A_DEGREE, 10);
  const [barRight, barY] = [area.right - 12, area.bottom - 10];
  const barLeft = barRight - (km / KM_A_DEGREE) * map.perDegree;
  const inset = (area.right - area.left) * (map.width > 500 ? 0.2 : 0.02);
  return canvas(
    map.width,
    area.bottom + (scale ? 82 : 26),
    axes(
      area,
      evenTicks(...frame.lon, map.width / 80).map((lon) => [unwrapped(lon), lonName(lon)]),
      evenTicks(...frame.lat, 8)
        .filter((lat) => Math.abs(lat) <= 90)
        .map((lat) => [y(lat), latName(lat)]),
      [],
      under,
      svg("path", { d: coast, ...pen("#fff", 1.8), opacity: 0.4 }),
      svg("path", { d: coast, ...pen("#39424e", 0.7) }),
      over,
      line(barLeft - 1, barY, barRight + 1, barY, pen("#fff", 5)),
      line(barLeft, barY, barRight, barY, pen(INK, 2.5)),
      text(barRight, barY - 11, `${plain(km)} km`, "end", { class: "halo", "font-size": 11 }),
    ),
    scale &&
      colourBar(scale, title, inset + 16, area.right - inset, map.width / 2, area.bottom + 30),
  );
}

const dot = ([x, y]) => `M${x.toFixed(1)} ${y.toFixed(1)}h0.01`;
const dots = (points, colour, size) =>
  svg("path", { d: points.map(dot).join(""), ...pen(colour, size), "stroke-linecap": "round" });

/** Cells if `layer` has a step, and else dots: one path for each colour. */
function coloured(map, layer, values, scale) {
  const groups = new Map([UNKNOWN, TOO_HIGH, ...scale.colours].map((colour) => [colour, []]));
  values.forEach((value, i) =>
    groups.get(scale.colour(value)).push([map.x(layer.lon[i]), map.y(layer.lat[i])]),
  );
  return [...groups].map(([colour, points]) => {
    if (!layer.step) {
      const size = Math.min(14, Math.max(3, map.width / 3 / Math.sqrt(values.length)));
      return [size > 6 && dots(points, GREY, size + 1.5), dots(points, colour, size)];
    }
    // A little overlap, or seams would show between the cells.
    const [w, h] = [layer.step[0] * map.frame.squeeze, layer.step[1]].map(
      (step) => step * map.perDegree + 0.6,
    );
    const sides = `h${w.toFixed(2)}v${h.toFixed(2)}h${(-w).toFixed(2)}z`;
    const cell = ([x, y]) => `M${(x - w / 2).toFixed(2)} ${(y - h / 2).toFixed(2)}${sides}`;
    return svg("path", { d: points.map(cell).join(""), fill: colour });
  });
}

const triangle = (x, y, size, style, ...children) =>
  svg("path", { d: `M${x} ${y - size}l${size} ${1.7 * size}h${-2 * size}z`, ...style }, children);

/** The page's sites, which a click chooses; the chosen one is named. */
function siteMarks(map, view, sites = run.sites) {
  const others = sites
    .filter((site) => site !== view.site)
    .map((site) => {
      const style = {
        ...pen(INK),
        fill: "#fff",
        class: "pick",
        "data-site": run.sites.indexOf(site),
      };
      return triangle(
        map.x(site.lon),
        map.y(site.lat),
        sites.length > 20 ? 2.5 : 4.5,
        style,
        svg("title", {}, site.label),
      );
    });
  const [x, y] = [map.x(view.site.lon), map.y(view.site.lat)];
  const side = x > map.width / 2 ? -1 : 1;
  const anchor = side < 0 ? "end" : "start";
  return [
    others,
    triangle(x, y, 7, { ...pen("#fff", 1.5), fill: INK }),
    named(x + 8 * side, y - 11, view.site.name, Math.min(170, map.width / 2 - 30), anchor, { class: "halo bold" }),
  ];
}

function hazardMap(view) {
  const apart = run.returnPeriods.map((years) => Math.abs(Math.log(years / view.years)));
  const period = apart.indexOf(least(apart));
  const [years, layer, units] = [
    run.returnPeriods[period],
    view.imt * apart.length + period,
    view.measure.units,
  ];
  const values = part(run.map.motion, layer, run.imts.length * apart.length);
  const [map, scale] = [projection(run.map.frame, size.wide), classesOf(values)];
  const [unknown, tooHigh] = [run.map.unknown[layer], run.map.tooHigh[layer]];
  const drawing = mapCanvas(
    map,
    coloured(map, run.map, values, scale),
    siteMarks(map, view),
    finite(values).length > 0 && scale,
    `${view.measure.name} (${units})`,
  );
  const readout = html("p", { class: "note readout" });
  drawing.addEventListener("pointermove", (event) => {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(
      drawing.getScreenCTM().inverse(),
    );
    const away = values.map((_, i) =>
      Math.hypot(map.x(run.map.lon[i]) - at.x, map.y(run.map.lat[i]) - at.y),
    );
    const i = away.indexOf(least(away));
    const value = !Number.isFinite(values[i])
      ? "off the curve"
      : `${threeDigits(values[i])} ${units}`;
    readout.textContent = `Nearest site drawn: ${lonName(run.map.lon[i])}, ${latName(run.map.lat[i])}: ${value}`;
  });
  return [
    years !== view.years &&
      notice(
        `The page has maps for the run's own return periods, so this one is for ${yearsName(years)}.`,
      ),
    view.moved && notice("The map does not follow the weights that were moved on this page."),
    figure(
      `${view.measure.name} of the mean hazard at ${yearsName(years)}`,
      drawing,
      [
        tooHigh > 0 &&
          boxKey(
            `Above the highest level, ${plain(levels.at(-1))} ${units}: ${counted(tooHigh, "site")}`,
            { fill: TOO_HIGH },
          ),
        unknown > 0 &&
          boxKey(`Off the end of the curve: ${counted(unknown, "site")}`, { fill: UNKNOWN }),
      ],
      unknown + tooHigh < run.siteCount && [
        unknown + tooHigh ? "The others run from " : "From ",
        valued(run.map.lowest[layer]),
        " to ",
        valued(run.map.highest[layer]),
        ` ${units}. `,
      ],
      values.length < run.siteCount &&
        `The map is thinned to ${plain(values.length, 9)} of ${counted(run.siteCount, "site")}. `,
      "Triangles mark the sites whose curves this page holds.",
    ),
    readout,
  ];
}
