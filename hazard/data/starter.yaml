# A starter study. Its sources are MADE UP, so its numbers mean nothing until you replace them.
#
#   hazard run study.yaml                    compute it
#   hazard run study.yaml sites.vs30=400     change any key for one run
#   hazard plot sources RUN                  map the sources; RUN is the folder that a run names
#
# Positions are [longitude, latitude] in degrees, with west and south negative. Depths are in km,
# down. Files are found relative to this one.

title: A starter study                       # these two head the report
notes: An example, not design values. Its sources are made up.

# 1. Where. For several sites add points, or replace `points` with one of:
#   file: sites.csv                          columns lon, lat, and optionally name and vs30
#   grid: {lon: [$west, $east], lat: [$south, $north], spacing_deg: 0.1}
sites:
  points:
    - {name: Site, lon: $lon, lat: $lat}
  vs30: 760                                  # m/s, in the top 30 m

# 2. What to report. Accelerations are in g; PGV, in cm/s, needs models that have it.
imts: [PGA, SA(0.1), SA(0.2), SA(0.5), SA(1.0), SA(2.0)]
return_periods: [475, 2475, 10000]           # years

# 3. The earthquakes. Name the sources as you like, and add or delete any.
sources:
  background:                                # even seismicity within an outline
    type: area
    region: crustal                          # crustal, interface or intraslab: chooses the models
    polygon: $zone
    depth_km: 10
    ruptures: finite                         # or point, which is quicker, and low near the site
    rate: 0.05                               # earthquakes a year, from mmin to mmax
    mfd: {type: gutenberg_richter, b: 0.9, mmin: 5.0, mmax: 6.8}

  fault:
    type: fault
    region: crustal
    trace: $trace
    dip: 60                                  # degrees
    dip_direction: E                         # without it, to the right of the trace's direction
    top_km: 0
    bottom_km: 15
    rake: 90                                 # 0 is strike-slip, 90 reverse, -90 normal
    slip_rate_mm_yr: 1.0                     # or `rate`
    mfd: {type: single, mag: 7.0}

  interface:                                 # a megathrust is a fault too
    type: fault
    region: interface
    trace: $trench
    dip: 13
    dip_direction: W
    top_km: 8
    bottom_km: 40
    spacing_km: 10                           # between the places where a rupture may lie
    rate: 0.004
    mfd: {type: gutenberg_richter, b: 0.7, mmin: 7.8, mmax: 8.6}

  # Deep earthquakes. For rates smoothed from a catalogue, and laid on planes or on Slab2, use
  # `type: smoothed`; `hazard catalog --help` is the way in. `type: grid` reads rates from a table.
  slab:
    type: area
    region: intraslab
    polygon: $slab
    depth_km: [60, 80]                       # equally likely
    ruptures: finite
    rate: 0.1
    mfd: {type: gutenberg_richter, b: 0.9, mmin: 5.0, mmax: 7.5}

# 4. The shaking: a ground-motion model for each region that the sources use.
gmm:
  crustal: boore_2014
  interface: bchydro_2016
  intraslab: bchydro_2016

# 5. What you are unsure of. Each set tries values for one key above, and gets a bar in the
# tornado. Weights sum to 1, and are equal if left out. If you rename or delete a source, do the
# same to its sets.
logic_tree:
  background_rate: {key: sources.background.rate, values: [0.03, 0.05, 0.08]}
  slip_rate: {key: sources.fault.slip_rate_mm_yr, values: [0.5, 1.0, 2.0], weights: [0.2, 0.6, 0.2]}
  slab_mmax: {key: sources.slab.mfd.mmax, values: [7.2, 7.5, 7.8], weights: [0.3, 0.4, 0.3]}
  slab_model: {key: gmm.intraslab, values: [bchydro_2016, zhao_2006]}

calc:
  truncation: null                           # of the models' scatter, in sigmas; null is none
  max_distance_km: 300                       # by default 300, and 1,000 for an interface
