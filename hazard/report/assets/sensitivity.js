// The tornado and the shares of the variance.

const subject = (view) => `${view.measure.name} at ${yearsName(view.years)}, ${where(view)}`;

const SET_NAME = { class: "bold", "font-size": 13 };
const NAME_LINE = 20;

/**
 * A row of this height for each name, with `figures` px at the right for numbers and `beneath` px
 * for labels. On a narrow screen the name and the numbers have a line of their own, above the bar.
 */
function namedRows(names, top, height, figures, beneath = 0) {
  const { narrow, wide } = size;
  const widest = most(names.map((name) => textWidth(name, SET_NAME)));
  const step = height + beneath + (narrow ? NAME_LINE : 0);
  const area = {
    left: narrow ? 12 : Math.min(0.3 * wide, widest + 16),
    right: wide - (narrow ? 16 : figures),
    top,
    bottom: top + step * names.length,
  };
  const middle = (i) => top + step * (i + 1) - beneath - height / 2;
  const heading = (i) => (narrow ? top + step * i + 13 : middle(i));
  const style = { ...SET_NAME, class: "bold halo" };
  return {
    area,
    middle,
    heading,
    edge: narrow ? area.right - 6 : wide - 8,
    name: (i) =>
      narrow
        ? named(area.left + 6, heading(i), names[i], wide - figures - 30, "start", style)
        : named(area.left - 10, heading(i), names[i], area.left - 12, "end", style),
  };
}

/** Why a site has no tornado, if it has none. */
function withoutBranches(site) {
  if (!tree.sets.length || tree.count < 2)
    return "This run has a single branch, so there is nothing to compare.";
  if (!tree.hasBranches) {
    return "This run kept only its statistics (`statistics_only`), so it has no tornado and its weights cannot move.";
  }
  if (site.addends || site.bars) return "";
  return `This page does not hold this site's branches. \`hazard report RUN --site ${site.number}\` makes one that does.`;
}

function tornadoFigure(view) {
  const { reference, sets } = tornado(view.site, view.imt, view.years, view.weights, view.kind);
  const bars = sets.flatMap((set) => set.bars);
  const values = finite([reference, ...bars.flatMap((bar) => [bar.motion, ...bar.limits])]);
  if (!values.length)
    return note(`There is no tornado, since ${yearsName(view.years)} is off the curves.`);
  const top = 28;
  const names = sets.map((set) => set.name);
  const { area, middle, heading, edge, name } = namedRows(names, top, 32, 64, 16);
  const margin = 0.1 * Math.max(most(values) - least(values), 0.05 * most(values));
  const [low, high] = [least(values) - margin, most(values) + margin];
  const x = linear(low, high, area.left, area.right);
  const rows = sets.map((set, i) =>
    tornadoRow(set, reference, x, middle(i), area, view.measure.units),
  );
  const centre =
    view.kind === "conditional"
      ? tree.sampled
        ? "Mean of the samples"
        : "Mean hazard"
      : "Base branch";
  const central = `${centre}: ${threeDigits(reference)} ${view.measure.units}`;
  const reach = textWidth(central, { class: "bold" }) / 2;
  const drawing = canvas(
    size.wide,
    area.bottom + 44,
    axes(
      area,
      evenTicks(Math.max(low, 0), high, 9).map((value) => [x(value), plain(value)]),
      [],
      [`${view.measure.name} (${view.measure.units})`],
      Number.isFinite(reference) &&
        line(x(reference), top, x(reference), area.bottom, pen(INK, 1.2)),
      rows,
    ),
    Number.isFinite(reference) &&
      text(within(x(reference), reach, edge - 44 - reach), top - 12, central, "middle", {
        class: "bold",
      }),
    text(edge, top - 12, "Swing", "end", { class: "soft" }),
    sets.map((set, i) => [
      name(i),
      text(edge, heading(i), percent(set.swing / reference), "end", {
        class: "halo",
        "font-size": 13,
      }),
    ]),
  );
  const base = tree.sets.map((set) => `${set.name} ${set.labels[set.base]}`).join(", ");
  const caption = [
    view.kind === "conditional"
      ? "Each dot is the ground motion of the mean hazard given one branch, with the other sets at their weights."
      : `Each dot is the ground motion of one branch, with the other sets at the base branch: ${base}.`,
    " Its area shows the branch's weight. The swing is a bar's length over the central value.",
    bars.some((bar) => !bar.weight) && " An open dot has no weight.",
    tree.sampled && " Whiskers are 95% intervals from sampling.",
    tree.sets.some((set) => set.distribution) &&
      " A distribution is cut into classes, each a fifth of the samples.",
    bars.some((bar) => !bar.drawn) && " A branch without any weighted sample has no dot.",
  ];
  const off = sets.filter((set) => Number.isNaN(set.swing)).map((set) => set.name);
  return [
    figure(`Tornado of ${subject(view)}`, drawing, null, caption),
    off.length > 0 &&
      notice(
        `Some branches are off the end of their curves, so these bars are incomplete: ${off.join(", ")}.`,
      ),
    folded("The tornado's numbers", tornadoTable(sets, reference, view.measure.units)),
  ];
}

function tornadoRow(set, reference, x, y, area, units) {
  const known = set.bars
    .filter((bar) => Number.isFinite(bar.motion))
    .sort((a, b) => a.motion - b.motion);
  if (!known.length) return text(area.left + 8, y, "off the curve", "start", { class: "soft" });
  const [first, last] = [known[0], known.at(-1)];
  const [from, to] = [x(first.motion), x(last.motion)];
  const split = Number.isFinite(reference) ? within(x(reference), from, to) : to;
  const differ = last.motion > first.motion * (1 + 1e-7);
  return [
    box(from, y - 11, split, y + 11, { fill: Number.isFinite(reference) ? "#8cc4e6" : RULE }),
    box(split, y - 11, to, y + 11, { fill: "#f0ac78" }),
    known.map((bar, i) => {
      const at = tree.sampled && known.length > 1 ? y - 7 + (14 * i) / (known.length - 1) : y;
      return [
        path(
          bar.limits.map((limit) => [x(limit), at]),
          pen(INK),
        ),
        svg(
          "circle",
          {
            cx: x(bar.motion),
            cy: at,
            r: Math.max(bar.weight ? 2 : 3, 7 * Math.sqrt(bar.weight)),
            ...pen(INK),
            fill: bar.weight ? INK : "#fff",
          },
          svg(
            "title",
            {},
            `${bar.label}: ${threeDigits(bar.motion)} ${units}, weight ${plain(bar.weight, 3)}`,
          ),
        ),
      ];
    }),
    differ
      ? labelsBeneath([first.label, last.label], [from, to], y + 21, area)
      : labelsBeneath([known.length > 1 ? "no effect" : first.label], [from], y + 21, area),
  ];
}

/** One or two labels, each as near its place as the other and the edges allow. */
function labelsBeneath(labels, places, y, area) {
  const gap = 12;
  const [left, right] = [area.left + 4, area.right - 4];
  const room = (right - left - gap) / 2;
  const halves = labels.map((label) => Math.min(textWidth(label), room) / 2);
  const at = places.map((place, i) => within(place, left + halves[i], right - halves[i]));
  const apart = sum(halves) + gap;
  if (at[1] - at[0] < apart) {
    at[0] = within((sum(at) - apart) / 2, left + halves[0], right - halves[1] - apart);
    at[1] = at[0] + apart;
  }
  return labels.map((label, i) => named(at[i], y, label, room, "middle", { class: "halo" }));
}

function tornadoTable(sets, reference, units) {
  const signed = (change) => (change > 0 ? "+" : "") + percent(change, 1);
  const rows = sets.flatMap((set) =>
    set.bars.map((bar) => [
      breakable(set.name),
      breakable(bar.label),
      valued(bar.weight, (weight) => plain(weight, 3)),
      valued(bar.motion),
      valued(bar.motion / reference - 1, signed),
      ...(tree.sampled ? bar.limits.map((limit) => valued(limit)) : []),
    ]),
  );
  const header = [
    "Set",
    "Branch",
    "Weight",
    `Motion (${units})`,
    "Change",
    ...(tree.sampled ? ["95% from", "to"] : []),
  ];
  return table("tornado", null, header, rows, 2);
}

function varianceFigure(view) {
  if (!view.spread)
    return note(
      "One end branch has all the weight, so there are no fractiles and no variance to share.",
    );
  const period = run.returnPeriods.indexOf(view.years);
  if (view.site.sobol && (view.moved || period < 0)) {
    return note(
      "This run's shares of the variance were worked out beforehand, for its own weights and return periods. ",
      withCode("`hazard sobol` gives them for others."),
    );
  }
  const found = view.site.sobol
    ? storedSobol(view.site, view.imt, period)
    : exactSobol(view.site, view.imt, view.years, view.weights);
  if (found.some((set) => Number.isNaN(set.first[0]))) {
    return note(
      "There are no shares of the variance, since a branch is off the end of its curve, or all agree.",
    );
  }
  found.sort((a, b) => b.first[0] - a.first[0]);
  const hasTotal = Number.isFinite(found[0].total[0]);
  const top = 24;
  const names = found.map((set) => set.name);
  const { area, middle, heading, edge, name } = namedRows(names, top, 28, 128);
  const ticks = evenTicks(
    0,
    Math.max(0.1, most(finite(found.flatMap((set) => [...set.first, ...set.total])))),
    8,
    true,
  );
  const x = linear(0, ticks.at(-1), area.left, area.right);
  const figures = (y, value, at, order) =>
    text(at, y, percent(value, 1), "end", {
      "data-value": String(value),
      "data-order": order,
      class: "halo",
      "font-size": 13,
    });
  const drawing = canvas(
    size.wide,
    area.bottom + 24,
    axes(
      area,
      ticks.map((share) => [x(share), percent(share)]),
      [],
      [],
      found.map((set, i) => [
        hasTotal && box(x(0), middle(i) - 8, x(set.total[0]), middle(i) + 8, { fill: "#c5d3de" }),
        box(x(0), middle(i) - 8, x(set.first[0]), middle(i) + 8, { fill: BLUE }),
        tree.sampled &&
          path(
            set.first.slice(1).map((limit) => [x(limit), middle(i)]),
            pen(INK, 1.5),
          ),
      ]),
    ),
    text(edge - 58, top - 12, "Alone", "end", { class: "soft" }),
    hasTotal && text(edge, top - 12, "In all", "end", { class: "soft" }),
    found.map((set, i) =>
      svg(
        "g",
        { "data-set": set.name },
        name(i),
        figures(heading(i), set.first[0], edge - 58, "first_order"),
        hasTotal && figures(heading(i), set.total[0], edge, "total"),
      ),
    ),
  );
  const keys = [
    boxKey("The set alone", { fill: BLUE }),
    hasTotal && boxKey("With its interactions", { fill: "#c5d3de" }),
    tree.sampled && lineKey("95% interval from sampling", pen(INK, 1.5)),
  ];
  const caption =
    "Sobol indices: how much of the variance between the branches' own ground motions each set explains.";
  return figure(`Shares of the variance of ${subject(view)}`, drawing, keys, caption);
}
