site_name: musexr
theme: readthedocs
exclude_docs: "*.py"
validation:
  omitted_files: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.highlight:
      use_pygments: false
  - pymdownx.superfences
nav:
  - index.md
  - Learn:
      - tutorial.md
      - study.md
  - Bring your files:
      - muse2.md
      - messageix.md
  - Get something done:
      - how-to.md
      - ensembles.md
      - reports.md
  - Reference:
      - inputs.md
      - input-tables.md
      - results.md
      - command-line.md
  - The maths:
      - method.md
      - dead-ends.md
      - extensions.md
      - planning.md
  - speed.md
  - contributing.md
