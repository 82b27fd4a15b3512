// The logic tree, drawn with its weights.

/** Each set is drawn once, as a fan: every branch before it leads on to it. */
function treeFigure(view) {
  const rows = Math.ceil(tree.sets.length / Math.max(1, Math.floor(size.wide / 168)));
  const perRow = Math.ceil(tree.sets.length / rows);
  const [width, step] = [Math.min((size.wide - 6) / perRow, 240), 38];
  const lines = (set) => set.distribution ?? set.labels;
  let top = 0;
  const drawn = range(rows).map((row) => {
    const sets = tree.sets.slice(row * perRow, (row + 1) * perRow);
    const head = 44 + 15 * most(sets.map((set) => set.when.length));
    const height = step * most(sets.map((set) => lines(set).length));
    const [start, y] = [top, top + head + height / 2];
    top += head + height + 16;
    return sets.map((set, column) => {
      const [s, left] = [row * perRow + column, column * width + 6];
      const notes = [
        set.keys[0].replace(/^sources\./, "") +
          (set.keys.length > 1 ? ` and ${plain(set.keys.length - 1)} more` : ""),
        ...set.when.map((condition) => `only if ${condition}`),
      ];
      return [
        named(left, start + 12, set.name, width - 12, "start", { class: "bold", "font-size": 14 }),
        notes.map((words, i) =>
          named(left, start + 29 + 15 * i, words, width - 12, "start", {
            class: "soft",
            "font-size": 11,
          }),
        ),
        fan(set, view.weights[s], left, left + width, y, step, s < tree.sets.length - 1),
        svg("circle", { cx: left, cy: y, r: 4 }),
      ];
    });
  });
  const extent = tree.sampled
    ? `The run drew ${counted(tree.count, "sample")} from this tree.`
    : `Together they make ${counted(tree.count, "end branch", "end branches")}.`;
  return figure(
    `Branch sets and their weights${view.moved ? " (weights moved)" : ""}`,
    canvas(size.wide, top, drawn),
    null,
    `Each set follows every branch of the one before. Weights are in brackets. ${extent}`,
    tree.correlations.map(
      ([first, second, rho]) => ` ${first} and ${second} are correlated, with rho ${rho}.`,
    ),
  );
}

function fan(set, weights, left, next, y, step, leadsOn) {
  const [from, to] = [left + 24, next - 22];
  const at = (i, count) => y + step * (i - (count - 1) / 2);
  if (set.distribution) {
    const count = set.distribution.length;
    const row = (i) => y + 20 * (i - (count - 1) / 2);
    return [
      line(left, y, leadsOn ? next : to, y, pen(BLUE, 2)),
      box(from - 6, row(0) - 14, to + 6, row(count - 1) + 14, {
        ...pen(BLUE),
        fill: "#e6f1f8",
        rx: 6,
      }),
      set.distribution.map((words, i) =>
        named(from + 2, row(i), words, to - from, "start", { class: i ? null : "bold" }),
      ),
    ];
  }
  return set.labels.map((label, i) => {
    const own = at(i, set.labels.length);
    return [
      leadsOn && line(to, own, next, y, pen(GREY, 0.8, "2 2")),
      path(
        [
          [left, y],
          [from, own],
          [to, own],
        ],
        pen(BLUE, 0.7 + 3.3 * weights[i], weights[i] ? "none" : "3 3"),
      ),
      named(from + 2, own - 9, label, to - from + 8),
      text(from + 2, own + 10, `(${plain(weights[i], 3)})`, "start", {
        class: "soft",
        "font-size": 11,
      }),
    ];
  });
}
