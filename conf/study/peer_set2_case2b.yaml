# @package _global_
# PEER report 2018/03, set 2, case 2b: a strike-slip fault of 85 km with a model of NGA-West2.
sites:
  vs30: 760
  points:
    - {name: 10 km east, lon: -64.91005, lat: 0}
    - {name: 5 km west, lon: -65.04497, lat: 0}
    - {name: 10 km west, lon: -65.08995, lat: 0}
    - {name: 15 km west, lon: -65.1349, lat: 0}
    - {name: 25 km west, lon: -65.22483, lat: 0}
    - {name: Off the south end, lon: -65.009, lat: -0.42718}
imts: [PGA]
levels: [0.001, 0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.7, 0.8, 0.9, 1.0]
return_periods: [475]
gmm: {crustal: boore_2014}
calc: {magnitude_step: 0.01}
sources:
  fault:
    type: fault
    region: crustal
    trace: [[-65, 0.38221], [-65, -0.38221]]
    dip: 90
    bottom_km: 12
    rake: 0
    scaling: peer
    floating: mesh  # with the step of the USGS's answer; see examples/peer/README.md
    spacing_km: 0.25
    slip_rate_mm_yr: 2
    mfd: {type: gutenberg_richter, b: 0.9, mmin: 5.0, mmax: 7.0}
