site_name: mnet
site_description: Results from vibration measurements, with defensible uncertainties
site_dir: build/site
strict: true
hooks: [docs/theme/hooks.py]
watch: [mnet, README.md, CONTRIBUTING.md]
exclude_docs: |
  *.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the site loads nothing from another host
  features: [navigation.sections, navigation.footer, search.highlight, content.code.copy]
extra_css: [theme/extra.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search:
      separator: '[\s\-.,:/()]+'  # so that "fit_sine" finds mnet.signals.fit_sine
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            docstring_section_style: list
            docstring_options:
              returns_multiple_items: false
              returns_named_value: false
              # Griffe does not see the arguments of a __new__. tests/release/test_help.py checks them all.
              warn_missing_types: false
              warn_unknown_params: false
            extensions: [docs/theme/signatures.py]
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
            show_symbol_type_heading: true

nav:
  - Home: index.md
  - Using mnet:
      - Tutorial: tutorial.md
      - Command line: command-line.md
      - Study file: study-file.md
      - Tables: tables.md
      - Recordings: recordings.md
      - Notices: notices.md
      - Limits: limits.md
  - Elastic constants:
      - Identification: identify.md
      - Pieces and readings: pieces.md
      - The bar as made: as-made.md
      - The model's error: model-error.md
      - Forward model: forward-model.md
      - Tap recordings: tap.md
      - Unlabelled peaks: pairing.md
      - Anisotropy: anisotropy.md
      - ASTM E1876: astm.md
      - Errors of the ASTM formulas: astm-errors.md
      - Design: design.md
  - Other methods:
      - Transfer path analysis: tpa.md
      - TPA files: tpa-files.md
      - Cantilever: cantilever.md
      - Force: force.md
  - Python:
      - Guide: api.md
      - Reference:
          - Overview: reference.md
          - Elastic constants: reference-elastic.md
          - Uncertainty: reference-gum.md
          - Forward model: reference-fe.md
          - Signals: reference-signals.md
          - Transfer path analysis: reference-tpa.md
          - Cantilever: reference-cantilever.md
          - Force: reference-force.md
          - Results: reference-results.md
  - Evidence:
      - Validation: validation.md
      - Performance: performance.md
      - Bibliography: bibliography.md
  - Project:
      - Contributing: contributing.md
      - Architecture: architecture.md
      - Citation: citation.md
      - Licence: licence.md
