site_name: ieq-ngs
site_description: Energy-stable finite elements for phase-field models
strict: true
hooks: [docs/site/hooks.py]
exclude_docs: |
  site/*.py
  site/__pycache__/
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

theme:
  name: material
  font: false  # so that no page needs the network
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
extra_css: [site/style.css]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_signature_annotations: true
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            heading_level: 3
            filters: ["!^_"]

nav:
  - Start:
      - index.md
      - install.md
      - tutorial.md
      - notebook.md
      - gallery.md
  - Solve your problem:
      - choosing.md
      - units.md
      - other-codes.md
      - models.md
      - coupled-models.md
      - meshes.md
      - tensor-elements.md
      - adaptive-meshes.md
      - initial-data.md
      - events.md
      - accuracy.md
      - resuming.md
      - studies.md
      - cluster.md
      - python.md
      - own-scheme.md
  - Check the paper:
      - paper.md
      - differences.md
      - workflow.md
  - Look up:
      - equations.md
      - case-file.md
      - automatic.md
      - mesh-files.md
      - commands.md
      - outputs.md
      - messages.md
      - api.md
      - glossary.md
  - Understand:
      - schemes.md
      - runge-kutta.md
      - energy-laws.md
      - error-control.md
      - pfhub.md
      - performance.md
      - architecture.md
      - kernels.md
