# conda env create -f environment.yml && conda activate musexr
# The dependencies are listed once, in pyproject.toml.
name: musexr
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - --editable .[dev]
