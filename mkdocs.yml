site_name: qamc
site_description: Price derivatives by quantum amplitude estimation, on Cirq
site_dir: build/site
strict: true
use_directory_urls: false
exclude_docs: tools/*.py
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # The site fetches nothing from elsewhere.
  features: [navigation.tabs, navigation.footer, content.code.copy, search.highlight]
  palette:
    primary: blue grey
extra_css: [tools/site.css]
hooks: [docs/tools/hooks.py]

markdown_extensions:
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc: {permalink: true, toc_depth: 2}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., backends, compile]
          options:
            extensions: [docs/tools/reference.py]
            heading_level: 2
            show_root_heading: true
            show_root_full_path: false
            show_bases: false
            show_source: false
            merge_init_into_class: true
            separate_signature: true
            members_order: source
            group_by_category: false
            show_labels: false
            line_length: 90
            docstring_section_style: list

nav:
  - Home: index.md
  - Tutorials:
      - tutorials/swap-backends.md
      - tutorials/depth-and-gates.md
      - tutorials/noise.md
      - tutorials/path-contract.md
      - tutorials/fault-tolerant-cost.md
  - How-to guides:
      - how-to/studies.md
      - how-to/devices.md
      - how-to/export.md
      - how-to/noise.md
      - how-to/hardware.md
      - how-to/own-parts.md
      - how-to/own-contract.md
      - how-to/own-model.md
      - how-to/risk.md
  - Explanation:
      - explanation/method.md
      - explanation/paper.md
      - explanation/estimators.md
      - explanation/noise.md
      - explanation/paths.md
      - explanation/simulators.md
      - explanation/fault-tolerance.md
      - explanation/architecture.md
  - Reference:
      - reference/glossary.md
      - reference/commands.md
      - reference/options.md
      - reference/contracts.md
      - reference/estimators.md
      - reference/backends.md
      - reference/samplers.md
      - reference/noise-models.md
      - reference/devices.md
      - reference/machines.md
      - reference/files.md
      - reference/formats.md
      - Python:
          - qamc: reference/api/qamc.md
          - Results: reference/api/results.md
          - qamc.contracts: reference/api/contracts.md
          - qamc.models: reference/api/models.md
          - qamc.estimators: reference/api/estimators.md
          - qamc.mitigation: reference/api/mitigation.md
          - qamc.studies: reference/api/studies.md
          - qamc.testing: reference/api/testing.md
          - qamc_backends: reference/api/backends.md
          - qamc_compile: reference/api/compile.md
      - changelog.md
  - Benchmarks:
      - benchmarks/index.md
      - benchmarks/speed.md
      - benchmarks/circuits.md
      - benchmarks/estimators.md
      - benchmarks/noise.md
      - benchmarks/prices.md
      - benchmarks/fault-tolerance.md
