# A dam above a subduction zone. The files beside this one are MADE UP, and so are its numbers.
title: A made-up dam in Ecuador
notes: An example, not design values. Its faults, its catalogue, its slab and its interface are made up.

sites: {file: sites.csv}
imts: [PGA, SA(0.1), SA(0.2), SA(0.3), SA(0.5), SA(1.0), SA(2.0), SA(3.0)]
return_periods: [475, 2475, 10000]

sources:
  interface:
    type: fault
    region: interface
    trace: [[-81.1, -5.0], [-81.1, -2.5], [-80.7, 0.0]]
    dip: 14
    dip_direction: E
    top_km: 8
    bottom_km: 42
    spacing_km: 10
    slip_rate_mm_yr: 25                      # the part of the convergence that earthquakes release
    mfd: {b: 0.8, mmin: 7.5, mmax: 8.6}

  slab:                                      # the catalogue's deep events, on a dipping plane
    type: smoothed
    region: intraslab
    catalog: {file: catalogue.csv, min_depth_km: 45, completeness: [{mag: 4.5, start: 1975, end: 2025}]}
    slab:
      planes: [{name: main, anchor: [-78.6, -2.6, 105], strike: 0, dip: 22}]
      blocks:
        - {planes: [main], depth_range_km: [45, 200], outline: [[-80, -4.6], [-80, -0.6], [-76.8, -0.6], [-76.8, -4.6]]}
    correlation_km: 25
    ruptures: {strike: 0}
    mfd: {b: 1.0, mmin: 5.0, mmax: 7.7}

  faults:                                    # a source for each feature
    type: fault
    region: crustal
    file: faults.geojson
    dip: 60                                  # for those that have none
    bottom_km: 16
    mfd: {type: single, mag: from_area}

  crust:                                     # its shallow events, below the size of the faults' own
    type: smoothed
    region: crustal
    catalog: {file: catalogue.csv, max_depth_km: 35, completeness: [{mag: 4.5, start: 1975, end: 2025}]}
    depth_km: 10
    correlation_km: 30
    ruptures: {strike: 20}
    mfd: {b: 1.0, mmin: 5.0, mmax: 6.5}

gmm:
  interface: [bchydro_2016, kuehn_2020_south_america]
  intraslab: bchydro_2016
  crustal: boore_2014

logic_tree:
  interface_mmax: {key: sources.interface.mfd.mmax, values: [8.3, 8.6, 8.9], weights: [0.3, 0.4, 0.3]}
  slab_mmax: {key: sources.slab.mfd.mmax, values: [7.4, 7.7, 8.0], weights: [0.3, 0.4, 0.3]}
  slab_model: {key: gmm.intraslab, values: [bchydro_2016, kuehn_2020_south_america]}
  slip: {key: sources.faults.estimate.slip_rate_mm_yr, values: [min, preferred, max], weights: [0.2, 0.6, 0.2]}
  smoothing: {key: sources.crust.smoothing, values: [fixed, adaptive]}
  crustal_model: {key: gmm.crustal, values: [boore_2014, chiou_youngs_2014]}
