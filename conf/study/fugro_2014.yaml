# @package _global_
# The sensitivity cases of Fugro (2014), figures 16 to 19: the memo's four sets, with the
# ground-motion models averaged in every branch. examples/watana/README.md draws them.
defaults:
  - /sites@sites: watana
  - /sources@sources: watana_slab
  - /catalog@sources.slab.catalog: gcmt_alaska
  - /slab@sources.slab.slab: watana_planes
  - /gmm@gmm: slab_mixture
  - /logic_tree@logic_tree: fugro_2014
  - _self_

title: The sensitivity cases of Fugro (2014)
notes: >-
  An example, not design values. It has the slab alone, without the interface or the crust, and its
  rates come from a small public catalogue, not the memo's. As in the memo, ruptures are points, and
  the rate beside the planes is left out; each of those lowers the motions.
imts: [PGA, SA(1.0)]
