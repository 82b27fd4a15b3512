# @package _global_
# Intraslab hazard at the Watana dam site, after Fugro (2014). See examples/watana/README.md.
defaults:
  - /sites@sites: watana
  - /sources@sources: watana_slab
  - /catalog@sources.slab.catalog: gcmt_alaska
  - /slab@sources.slab.slab: watana_planes
  - /gmm@gmm: slab_mixture
  - /logic_tree@logic_tree: watana
  - _self_

title: Intraslab hazard at the Watana dam site
notes: >-
  An example, not design values. It has the slab alone, without the interface or the crust, and its
  rates come from a small public catalogue, not the memo's. As in the memo, ruptures are points, and
  the rate beside the planes is left out; each of those lowers the motions.
imts: [PGA, SA(1.0)]
