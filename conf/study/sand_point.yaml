# @package _global_
# Sand Point from the Shumagin segment alone, as of 1983. examples/recurrence/README.md says what is
# the report's (Jacob and Hauksson 1983) and what is assumed.
title: Sand Point, from the Shumagin segment
notes: An example, not design values. It has one segment of the interface alone, as it was seen in 1983.
sites:
  points: [{name: Sand Point, lon: -160.497, lat: 55.340}]
  vs30: 760
imts: [PGA, SA(1.0)]
return_periods: [190, 475]  # 10% and about 4% in the window of 20 years
gmm: {interface: bchydro_2016}
sources:
  shumagin:
    type: fault
    region: interface
    trace: [[-157.52, 54.80], [-161.53, 53.48]]
    dip: 17.5
    top_km: 10
    bottom_km: 40
    floating: none
    rate: 0.01163  # once in 86 years
    mfd: {type: single, mag: 8.6}
    occurrence:
      model: poisson
      last_event_year: 1847
      start_year: 1983
      years: 20
      aperiodicity: 0.62
      lognormal: {log10_mean: 1.88, log10_sd: 0.25}
      normal: {mean_years: 73.5, sd_years: 32}
      time_predictable: {mmin: 7.8, last_magnitude: 8.7, moment_rate_dyn_cm_yr: 1.125e+27}
logic_tree:
  occurrence:
    key: sources.shumagin.occurrence.model
    values: [poisson, lognormal, normal, bpt, time_predictable]
  gmm:
    key: gmm.interface
    values: [bchydro_2016, parker_2020_alaska]
