# @package _global_
# Peak acceleration at Nenana, central Alaska, after Pulpan. See examples/nenana/README.md.
defaults:
  - /sources@sources: nenana
  - /logic_tree@logic_tree: nenana
  - _self_

title: Peak acceleration at Nenana
notes: An example, not design values. It repeats Pulpan's report, with the sources and models of its day.
sites:
  points: [{name: Nenana, lon: -149.5, lat: 64.5}]
  vs30: 760  # none of these relations has a site term
imts: [PGA]
return_periods: [475]
gmm: {crustal: woodward_clyde_a, interface: woodward_clyde_b, intraslab: woodward_clyde_b}
calc: {max_distance_km: 2000}  # the report has no limit
