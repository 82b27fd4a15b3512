// What the reader has chosen, and the controls that change it.

const SITES_IN_ORDER = [...run.sites].sort((a, b) => a.number - b.number);
const WITH_CELLS = run.sources.list.filter(
  (source) => source.rate !== undefined || source.planes.length,
);

const ownWeights = () => tree.sets.map((set) => [...set.weights]);
const hasMoved = (weights, s) =>
  weights[s].some((own, i) => Math.abs(own - tree.sets[s].weights[i]) > 1e-12);
// No weight can bring back a branch that no sample took.
const allowed = (set) => set.drawn.map((drawn) => drawn || !tree.sampled);

const state = {
  years: run.returnPeriods.at(-1),
  weights: ownWeights(),
  settled: tree.sets.map(() => []),
};
const weightInputs = [];

function buildControls(update) {
  const options = (id, entries) =>
    show(
      id,
      entries.map(([value, words]) => html("option", { value }, words)),
    );
  options(
    "site",
    SITES_IN_ORDER.map((site) => [run.sites.indexOf(site), site.label]),
  );
  options(
    "imt",
    run.imts.map((imt, i) => [i, imt.name]),
  );
  options("period", [
    ...run.returnPeriods.map((years) => [years, yearsName(years)]),
    ["other", "Another…"],
  ]);
  options(
    "source",
    WITH_CELLS.map((source, i) => [i, source.name]),
  );
  byId("site").value = 0;
  byId("period").value = byId("years").value = state.years;
  byId("which-source").hidden = WITH_CELLS.length < 2;
  for (const id of ["site", "imt", "kind", "source"]) byId(id).addEventListener("change", update);
  byId("period").addEventListener("change", ({ target }) => {
    byId("other").hidden = target.value !== "other";
    if (byId("other").hidden) state.years = Number(target.value);
    byId("years").value = state.years;
    byId("years").setAttribute("aria-invalid", false);
    update();
  });
  onNumber(byId("years"), 1e-3, 1e12, (years) => {
    state.years = years;
    update();
  });
  document.addEventListener("click", ({ target }) => {
    if (!target.dataset?.site) return;
    byId("site").value = target.dataset.site;
    update();
  });
  byId("reset").addEventListener("click", () => {
    Object.assign(state, { weights: ownWeights(), settled: tree.sets.map(() => []) });
    update();
  });
  byId("weighing").hidden = !tree.sets.length;
  show(
    "weights",
    tree.sets.map((set, s) => weightControls(set, s, update)),
  );
}

/** Calls back only with a number in range, and marks any other. */
function onNumber(input, low, high, use) {
  input.addEventListener("change", () => {
    const valid = input.valueAsNumber >= low && input.valueAsNumber <= high;
    input.setAttribute("aria-invalid", !valid);
    if (valid) use(input.valueAsNumber);
  });
}

function weightControls(set, s, update) {
  const legend = html("legend", {}, set.name);
  if (set.distribution) {
    const [type, ...parameters] = set.distribution;
    return html(
      "fieldset",
      {},
      legend,
      note(`${type} (${parameters.join(", ")}); --weights can change it.`),
    );
  }
  const rows = set.labels.map((label, i) => {
    const about = {
      min: 0,
      max: 1,
      "data-set": set.name,
      "data-branch": i,
      "aria-label": `Weight of ${label} in ${set.name}`,
    };
    const slider = html("input", { type: "range", step: 0.01, ...about });
    const field = html("input", { type: "number", step: "any", ...about });
    const move = (value) => {
      state.weights[s] = withWeight(state.weights[s], i, value, state.settled[s], allowed(set));
      state.settled[s] = [...state.settled[s].filter((other) => other !== i), i];
      update();
    };
    slider.addEventListener("input", () => move(slider.valueAsNumber));
    onNumber(field, 0, 1, move);
    const words = breakable(shortened(label, 40));
    weightInputs.push({ s, i, slider, field });
    return html("div", { class: "branch" }, html("span", { title: label }, words), slider, field);
  });
  return html("fieldset", {}, legend, rows);
}

function showControls(view) {
  const live = Boolean(view.site.addends);
  for (const { s, i, slider, field } of weightInputs) {
    const weight = (live ? state.weights : view.weights)[s][i];
    slider.value = weight;
    field.value = Number(weight.toFixed(3));
    field.setAttribute("aria-invalid", false);
    slider.disabled = field.disabled =
      !live || !allowed(tree.sets[s])[i] || tree.sets[s].labels.length < 2;
  }
  byId("reset").disabled = !(view.moved || view.held || view.refused);
  byId("kind").hidden = !live || tree.sampled;
  const mend = run.sites[0].addends ? `--site ${view.site.number}` : "--weights SET=W,W";
  const fixed =
    withoutBranches(view.site) ||
    `Too many branches to weigh anew on this page; use \`hazard report RUN ${mend}\`.`;
  const following = SITES_IN_ORDER.filter((site) => site.addends).map((site) => site.name);
  show(
    "weights-note",
    withCode(live ? "Move a weight, and those you have not set make up the rest." : fixed),
    following.length > 0 &&
      following.length < run.sites.length &&
      ` These sites follow the weights: ${following.join(", ")}.`,
  );
}

/** Everything that the figures are drawn from. */
function currentView() {
  const [site, imt] = [run.sites[byId("site").value], Number(byId("imt").value)];
  const changed = tree.sets.some((_, s) => hasMoved(state.weights, s));
  const asked = changed && Boolean(site.addends);
  const weight = asked ? branchWeights(state.weights) : null;
  const moved = asked && !weight.some(Number.isNaN);
  const weights = moved ? state.weights : ownWeights();
  const spread = tree.count > 1 && weights.some((own) => own.filter(Boolean).length > 1);
  return {
    site,
    imt,
    measure: run.imts[imt],
    years: state.years,
    periods: [...new Set([...run.returnPeriods, state.years])].sort((a, b) => a - b),
    kind: site.addends && !tree.sampled ? byId("kind").value : "conditional",
    moved,
    held: changed && !asked,
    refused: asked && !moved,
    weight,
    weights,
    spread,
    quoted: spread && QUOTED,
    statistics: run.imts.map((_, i) => statistics(site, i, moved ? weight : null)),
  };
}
