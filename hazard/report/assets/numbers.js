// The page's arithmetic. It follows logic_trees and hazard.analysis, and tests hold it to them.

const ARRAYS = { f4: Float32Array, f8: Float64Array, u1: Uint8Array, u4: Uint32Array };

const run = JSON.parse(document.getElementById("content").textContent, (_, value) => {
  if (!value?.$array) return value;
  const text = atob(value.bytes);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new ARRAYS[value.$array](bytes.buffer);
});
const { levels, tree } = run;

// Sums of weights are rounded, so a cumulative weight this close to a probability has reached it.
const TIE = 1e-9;

const range = (count) => Array.from({ length: count }, (_, i) => i);
const sum = (values) => values.reduce((total, value) => total + value, 0);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const within = (value, low, high) => Math.min(Math.max(value, low), high);
const finite = (values) => Array.from(values).filter(Number.isFinite);

/** One of `count` equal parts of an array. */
function part(array, number, count) {
  const size = array.length / count;
  return array.subarray(number * size, (number + 1) * size);
}

const ofMeasure = (array, imt) => part(array, imt, run.imts.length);
const curvesIn = (array) =>
  range(array.length / levels.length).map((i) => part(array, i, array.length / levels.length));

/** Where a curve falls to 1 / years, straight in log-log between levels. Off the curve, NaN. */
function motion(curve, years) {
  const target = 1 / years;
  let reached = 0;
  for (const rate of curve) reached += rate >= target;
  const low = Math.max(0, Math.min(reached - 1, levels.length - 2));
  const high = Math.min(low + 1, levels.length - 1);
  const [above, below] = [curve[low], curve[high]];
  if (below === target) return levels[high];
  if (above === target) return levels[low];
  if (!(above > target && below < target && below > 0)) return NaN;
  const share = Math.log(above / target) / Math.log(above / below);
  return levels[low] * (levels[high] / levels[low]) ** share;
}

/** The sources' shares of the rate at a level. */
function shares(curves, level) {
  if (Number.isNaN(level)) return curves.map(() => NaN);
  const low = Math.max(0, levels.filter((own) => own <= level).length - 1);
  const high = Math.min(low + 1, levels.length - 1);
  const along =
    high > low ? Math.log(level / levels[low]) / Math.log(levels[high] / levels[low]) : 0;
  const meanFall = sum(curves.map((c) => c[high])) / sum(curves.map((c) => c[low]));
  const parts = curves.map(
    (c) => c[low] * (c[high] > 0 ? (c[high] / c[low]) ** along : (1 - along) * meanFall ** along),
  );
  const total = sum(parts);
  return parts.map((own) => own / total);
}

/** How far apart end branches lie that differ by one branch of a set; the last set is fastest. */
const strides = tree.sets.map((_, s) =>
  tree.sets.slice(s + 1).reduce((size, set) => size * set.labels.length, 1),
);
const pick = (s, branch) => Math.floor(branch / strides[s]) % tree.sets[s].labels.length;

const added = new Map();

/** A site's rates (end branch, level). Each of its addends varies along only some of the sets. */
function branchRates(site, imt) {
  if (site.addends.length === 1) return ofMeasure(site.addends[0].rate, imt);
  const [count, key] = [levels.length, `${site.number} ${imt}`];
  if (!added.has(key)) {
    const total = new Float64Array(tree.count * count);
    for (const { sets, rate } of site.addends) {
      const own = ofMeasure(rate, imt);
      for (let b = 0; b < tree.count; b++) {
        const row = sets.reduce((before, s) => before * tree.sets[s].labels.length + pick(s, b), 0);
        for (let l = 0; l < count; l++) total[b * count + l] += own[row * count + l];
      }
    }
    added.set(key, total);
  }
  return added.get(key);
}

/** Whether an end branch belongs to a set's bar. Samples say so in packed bits. */
const holds = (s, bar, branch) =>
  tree.sampled
    ? (tree.sets[s].members[bar][branch >> 3] >> (7 - (branch & 7))) & 1
    : pick(s, branch) === bar;

/** Each end branch's weight, given each set's. Samples get importance weights. */
function branchWeights(weights, without = -1) {
  const found = tree.sampled ? tree.weight.slice() : new Float64Array(tree.count).fill(1);
  tree.sets.forEach((set, s) => {
    if (!tree.sampled && s !== without) {
      for (let b = 0; b < tree.count; b++) found[b] *= weights[s][pick(s, b)];
    } else if (tree.sampled && !set.distribution) {
      set.weights.forEach((old, bar) => {
        const ratio = weights[s][bar] / Math.max(old, 1e-300);
        for (let b = 0; b < tree.count; b++) if (holds(s, bar, b)) found[b] *= ratio;
      });
    }
  });
  const total = sum(found);
  return found.map((weight) => weight / total);
}

/** Kish's worth of unequal samples. */
const effectiveSamples = (weight) => sum(weight) ** 2 / sum(weight.map((w) => w * w));

/** What is averaged of rates (end branch, level), and the rate that an average stands for. */
function averaging(rate) {
  const [years, count] = [tree.meanYears, levels.length];
  if (!years) return [rate, (average) => average];
  const lowest = new Float64Array(count).fill(Infinity);
  rate.forEach((own, i) => (lowest[i % count] = Math.min(lowest[i % count], own)));
  return [
    Float64Array.from(rate, (own, i) => -Math.expm1(-years * (own - lowest[i % count]))),
    (average, l) => lowest[l] - Math.log1p(-Math.min(average, 1 - 1e-15)) / years,
  ];
}

/** Of values (end branch, level). NaN if nothing has weight. */
function averageOf(values, weight) {
  const [found, count, total] = [new Float64Array(levels.length), levels.length, sum(weight)];
  weight.forEach((own, b) => {
    if (own) for (let l = 0; l < count; l++) found[l] += own * values[b * count + l];
  });
  return found.map((value) => value / total);
}

function meanCurve([values, rateOf], weight) {
  return averageOf(values, weight).map(rateOf);
}

/** The lower and upper curve of a sampled mean's 95% interval, from the scatter of replicates. */
function meanInterval([values, rateOf], weight) {
  const mean = averageOf(values, weight);
  const [replicates, count, total] = [most(tree.replicate) + 1, levels.length, sum(weight)];
  const sums = new Float64Array(replicates * count);
  weight.forEach((own, b) => {
    if (!own) return;
    const first = tree.replicate[b] * count;
    for (let l = 0; l < count; l++)
      sums[first + l] += (own / total) * (values[b * count + l] - mean[l]);
  });
  const squares = new Float64Array(count);
  sums.forEach((value, i) => (squares[i % count] += value * value));
  const reach = squares.map(
    (own) => tree.student[0] * Math.sqrt((own * replicates) / (replicates - 1)),
  );
  return [-1, 1].map((side) => mean.map((value, l) => rateOf(value + side * reach[l], l)));
}

// The order of the branches at each level does not depend on the weights, so it is found once.
const orders = new Map();

/** The weighted inverted CDF at each of the run's quantiles. */
function fractileCurves(site, imt, weight) {
  const [rate, count, key] = [branchRates(site, imt), levels.length, `${site.number} ${imt}`];
  if (!orders.has(key)) {
    const sorted = (l) =>
      Uint32Array.from(range(tree.count)).sort((a, b) => rate[a * count + l] - rate[b * count + l]);
    orders.set(key, range(count).map(sorted));
  }
  const found = run.quantiles.map(() => new Float64Array(count).fill(NaN));
  orders.get(key).forEach((order, l) => {
    let [reached, q] = [0, 0];
    for (const b of order) {
      if (!weight[b]) continue;
      reached += weight[b];
      while (q < found.length && reached >= run.quantiles[q] - TIE)
        found[q++][l] = rate[b * count + l];
    }
  });
  return found;
}

/** A site's mean, fractiles and sampling interval: the store's, unless given a `weight`. */
function statistics(site, imt, weight) {
  if (!weight) {
    return {
      mean: ofMeasure(site.mean, imt),
      fractiles: curvesIn(ofMeasure(site.quantiles, imt)),
      interval: site.interval && !tree.exactMean ? curvesIn(ofMeasure(site.interval, imt)) : null,
    };
  }
  const averaged = averaging(branchRates(site, imt));
  const mean = meanCurve(averaged, weight);
  const interval = tree.sampled ? meanInterval(averaged, weight) : null;
  return { mean, fractiles: fractileCurves(site, imt, weight), interval };
}

/** The reference curve, and for each set its bars' curves and intervals. */
function barCurves(site, imt, weights, kind) {
  if (!site.addends) {
    const bars = site.bars.map((bar) => ({
      curve: ofMeasure(bar.curve, imt),
      interval: bar.interval && curvesIn(ofMeasure(bar.interval, imt)),
    }));
    return [
      ofMeasure(site.reference, imt),
      tree.sets.map((set) => bars.splice(0, set.labels.length)),
    ];
  }
  const rate = branchRates(site, imt);
  if (kind === "one-at-a-time") {
    const base = sum(tree.sets.map((set, s) => set.base * strides[s]));
    const of = (branch) => part(rate, branch, tree.count);
    const along = (set, s) =>
      set.labels.map((_, i) => ({ curve: of(base + (i - set.base) * strides[s]) }));
    return [of(base), tree.sets.map(along)];
  }
  const all = branchWeights(weights);
  const averaged = averaging(rate);
  const given = (set, s) => {
    // Leaving out the set's own weight lets a branch of weight zero have a bar too.
    const others = tree.sampled ? all : branchWeights(weights, s);
    return set.labels.map((_, bar) => {
      const weight = others.map((own, b) => own * holds(s, bar, b));
      const curve = meanCurve(averaged, weight);
      return { curve, interval: tree.sampled ? meanInterval(averaged, weight) : null };
    });
  };
  return [meanCurve(averaged, all), tree.sets.map(given)];
}

/** The sets, the widest first. One with a branch off the curve may well be the widest. */
function tornado(site, imt, years, weights, kind) {
  const [reference, curves] = barCurves(site, imt, weights, kind);
  const sets = tree.sets.map((set, s) => {
    const bars = curves[s].map(({ curve, interval }, i) => ({
      label: set.labels[i],
      weight: weights[s][i],
      drawn: !curve.every(Number.isNaN),
      motion: motion(curve, years),
      limits: interval ? interval.map((limit) => motion(limit, years)) : [NaN, NaN],
    }));
    const motions = bars.filter((bar) => bar.drawn).map((bar) => bar.motion);
    return { name: set.name, bars, swing: most(motions) - least(motions) };
  });
  const rank = (set) => (Number.isNaN(set.swing) ? Number.MAX_VALUE : set.swing);
  return { reference: motion(reference, years), sets: sets.sort((a, b) => rank(b) - rank(a)) };
}

/** Exact Sobol indices of an enumerated tree's design motions; NaN if one is, or none varies. */
function exactSobol(site, imt, years, weights) {
  const weight = branchWeights(weights);
  const motions = curvesIn(branchRates(site, imt)).map((curve) => motion(curve, years));
  const counted = motions.filter((_, b) => weight[b] > 0);
  const mean = sum(weight.map((own, b) => (own ? own * motions[b] : 0)));
  const centred = motions.map((value, b) => (weight[b] ? value - mean : 0));
  const variance =
    most(counted) > least(counted) ? sum(weight.map((own, b) => own * centred[b] ** 2)) : NaN;
  return tree.sets.map((set, s) => {
    const [others, own] = [branchWeights(weights, s), weights[s]];
    const given = own.map(() => 0);
    let total = 0;
    for (let b = 0; b < tree.count; b++) {
      if (pick(s, b)) continue;
      const rest = others[b] * own.length;
      const along = own.map((_, i) => centred[b + i * strides[s]]);
      const middle = sum(along.map((value, i) => own[i] * value));
      along.forEach((value, i) => {
        given[i] += rest * value;
        total += rest * own[i] * (value - middle) ** 2;
      });
    }
    const first = sum(given.map((value, i) => own[i] * value ** 2));
    return { name: set.name, first: [first / variance], total: [total / variance] };
  });
}

/** Indices with their limits, as worked out beforehand for one of the study's return periods. */
function storedSobol(site, imt, period) {
  const all = part(ofMeasure(site.sobol, imt), period, run.returnPeriods.length);
  return tree.factors.map((name, f) => {
    const own = Array.from(part(all, f, tree.factors.length));
    return { name, first: own.slice(0, 3), total: own.slice(3) };
  });
}

/**
 * A set's weights with one of them changed. The branches that the reader has not yet set make up
 * the difference, in proportion, so that weights can be typed in one after another.
 * `settled` lists those that the reader has set, the earliest first.
 */
function withWeight(weights, branch, value, settled, allowed) {
  const others = range(weights.length).filter((i) => i !== branch && allowed[i]);
  if (!others.length) return weights;
  const kept = settled.filter((i) => others.includes(i));
  const left = () => 1 - value - sum(kept.map((i) => weights[i]));
  while (kept.length === others.length || left() < -1e-12) kept.shift();
  const free = others.filter((i) => !kept.includes(i));
  const [before, after] = [sum(free.map((i) => weights[i])), left() < 1e-12 ? 0 : left()];
  return weights.map((own, i) => {
    if (i === branch) return value;
    return free.includes(i) ? after * (before ? own / before : 1 / free.length) : own;
  });
}
