# The manual as a site: `make docs`. It loads nothing from the network, and opens as files.
site_name: etpa-dist
site_dir: build/manual
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
extra_css:
  - manual.css
# The search box would need a server.
plugins: []
hooks:
  - docs/generate/hooks.py
exclude_docs: generate/
validation:
  anchors: warn
nav:
  - Start here: index.md
  - Tutorials:
      - tutorial-field.md
      - tutorial-research.md
  - Planning missions:
      - field-guide.md
      - scenarios.md
      - site.md
      - radio.md
      - running.md
      - reports.md
  - Research:
      - studies.md
      - own-algorithm.md
      - api.md
      - instances.md
      - cluster.md
      - storage.md
  - How it works:
      - model.md
      - memetic.md
      - etpa.md
      - bound.md
      - benchmarks.md
      - reproduction.md
  - Reference:
      - glossary.md
      - all-commands.md
      - all-keys.md
      - all-python.md
      - formats.md
  - Development:
      - architecture.md
      - adding-a-variant.md
      - development.md
