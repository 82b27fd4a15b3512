# @package _global_
# PEER report 2018/03, set 2, case 5a: the far tail of a fixed sigma.
sites:
  vs30: 760
  vs30measured: true
  z1pt0: 48
  points:
    - {name: 15 km west, lon: -65.1349, lat: 0}
imts: [PGA]
levels: [0.001, 0.01, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7]
return_periods: [475]
gmm: {crustal: chiou_youngs_2014, sigma: 0.65}
sources:
  fault:
    type: fault
    region: crustal
    trace: [[-65, 0.1124], [-65, -0.1124]]
    dip: 90
    bottom_km: 12
    rake: 0
    scaling: peer
    floating: mesh  # with the step of the USGS's answer; see examples/peer/README.md
    spacing_km: 0.05
    slip_rate_mm_yr: 2
    mfd: {type: single, mag: 6.0}
