# @package _global_
# PEER report 2018/03, set 2, case 4a: medians alone, on a deep fault with uniform depths.
sites:
  vs30: 760
  vs30measured: true
  z1pt0: 48
  points:
    - {name: 1 km west, lon: -65.009, lat: 0}
imts: [PGA]
levels: [0.001, 0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.7, 0.8, 0.9, 1.0]
return_periods: [475]
gmm: {crustal: chiou_youngs_2014}
calc: {truncation: 0}
sources:
  fault:
    type: fault
    region: crustal
    trace: [[-65, 0.1124], [-65, -0.1124]]
    dip: 90
    bottom_km: 30
    rake: 0
    scaling: peer
    rupture_depths: {type: uniform}
    floating: mesh  # with the step of the USGS's answer; see examples/peer/README.md
    spacing_km: 0.05
    slip_rate_mm_yr: 2
    mfd: {type: single, mag: 6.0}
