# @package _global_
# PEER report 2018/03, set 1, case 11: points in a volume.
defaults:
  - peer_set1_case10
  - _self_

sources:
  area:
    depth_km: [5, 6, 7, 8, 9, 10]
    lattice_deg: 0.02  # that of the USGS's answer; see examples/peer/README.md
