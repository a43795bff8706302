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
      - ideas.md
      - tutorial.md
      - study.md
  - Bring your files:
      - muse2.md
      - muse1.md
      - messageix.md
      - messageix-scenarios.md
  - Get something done:
      - authoring.md
      - typical-days.md
      - storage.md
      - programme.md
      - how-to.md
      - ensembles.md
      - reports.md
  - The methods:
      - equilibrium.md
      - planning.md
      - method.md
      - dead-ends.md
      - warnings.md
      - extensions.md
  - Reference:
      - api.md
      - command-line.md
      - inputs.md
      - input-tables.md
      - results.md
      - files.md
      - glossary.md
  - The project:
      - speed.md
      - changes.md
      - contributing.md
