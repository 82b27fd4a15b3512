# Its catalogue and its planes come from the groups `catalog` and `slab`.
slab:
  type: smoothed
  region: intraslab
  correlation_km: 25
  shift_sigma: 0
  ruptures: point  # as in the memo
  off_slab: drop  # the memo's grid ends where its planes do
  # b and mmax are the memo's; it names no mmin.
  mfd: {type: gutenberg_richter, b: 0.903, mmin: 5.0, mmax: 7.5}
