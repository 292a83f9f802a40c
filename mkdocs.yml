# `make docs` builds the manual into build/docs. It builds and works with no network.
site_name: lotwise
site_dir: build/docs
strict: true
hooks: [docs/site/hooks.py]
exclude_docs: |
  site/*.py
  __marimo__/
  __pycache__/

validation: # with `strict`, each warning fails the build
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the default fonts come from the web
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

extra:
  polyfills: [site/iframe-worker.js]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # GitHub's spelling of anchors, so that one link works in both places.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - offline
  - mkdocstrings:
      handlers:
        python:
          paths: [engine]
          options:
            docstring_options: { warn_unknown_params: false, warn_missing_types: false, returns_multiple_items: false }
            docstring_section_style: list
            separate_signature: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

nav:
  - Home: index.md
  - Guides:
      - guides/first-plan.md
      - guides/your-own-tables.md
      - guides/from-sales.md
      - guides/purchase-orders.md
      - guides/when-to-order.md
      - guides/erp-exports.md
      - guides/replay.md
      - guides/order-limits.md
      - guides/offers.md
      - guides/shared-warehouse.md
      - guides/budget.md
      - guides/joint-orders.md
      - guides/what-if.md
      - guides/scenarios.md
      - guides/cluster.md
  - Reference:
      - glossary.md
      - reference/command-line.md
      - reference/columns.md
      - reference/tables.md
      - reference/histories.md
      - reference/forecast.md
      - reference/reorder.md
      - reference/orders.md
      - reference/replay.md
      - reference/files.md
      - reference/workbooks.md
      - reference/column-types.md
      - reference/sweeps.md
      - reference/python.md
      - reference/api.md
      - reference/model.md
      - performance.md
      - upgrading.md
  - For contributors:
      - architecture.md
      - figures.md
