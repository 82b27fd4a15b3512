# `make docs` builds the manual into outputs/site.
site_name: slab-hazard
site_dir: outputs/site
use_directory_urls: false  # so that the pages open straight from the folder
strict: true
hooks: [scripts/site_hooks.py]
theme: {name: readthedocs, highlightjs: false}
validation: {omitted_files: warn, absolute_links: warn, unrecognized_links: warn, anchors: warn}
not_in_nav: README.md
nav:
  - index.md
  - Starting: [tutorial.md, openquake.md]
  - Writing a study: [studies.md, sources.md, gis.md, catalogues.md, location.md, models.md, recurrence.md, sampling.md]
  - Running it: [warnings.md, sweeps.md, clusters.md, simulation.md]
  - Results: [analysis.md, report.md, figures.md, exports.md, store.md]
  - Trusting it: [methods.md, validation.md, benchmarks.md, CHANGELOG.md]
  - Reference: [keys.md, api.md, architecture.md]
