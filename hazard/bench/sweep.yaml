# The Watana tree at 10,000 sites: 1,498 cells, 162 branches, 2 measures and 20 levels.
sites:
  grid: {lon: [-153.0, -146.07], lat: [60.0, 63.96], spacing_deg: [0.07, 0.04]}
  vs30: 800
imts: [PGA, SA(1.0)]
levels: [0.005, 0.01, 0.02, 0.03, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3,
         0.4, 0.5, 0.6, 0.8, 1.0, 1.25, 1.5, 2.0, 2.5, 3.0]
sources:
  slab:
    type: smoothed
    region: intraslab
    catalog: gcmt_alaska
    slab: watana_planes
    correlation_km: 25
    ruptures: point
    off_slab: drop
    mfd: {b: 0.903, mmin: 5.0, mmax: 7.5}
gmm: slab_mixture
calc: {truncation: 3, max_distance_km: 300}
logic_tree: watana
