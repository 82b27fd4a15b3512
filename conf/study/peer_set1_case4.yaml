# @package _global_
# PEER report 2018/03, set 1, case 4: a floating rupture on a dipping fault.
defaults:
  - /sites@sites: peer_fault
  - _self_

imts: [PGA]
levels: [0.001, 0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.7, 0.8, 0.9, 1.0]
return_periods: [475]
gmm: {crustal: sadigh_1997}
calc: {truncation: 0, magnitude_step: 0.01}
sources:
  fault:
    type: fault
    region: crustal
    trace: [[-122, 38.2248], [-122, 38]]
    dip: 60
    top_km: 1
    rake: 90
    bottom_km: 12
    scaling: peer
    floating: mesh  # with the step of the USGS's answer; see examples/peer/README.md
    spacing_km: 0.05
    slip_rate_mm_yr: 2
    mfd: {type: single, mag: 6.0}
