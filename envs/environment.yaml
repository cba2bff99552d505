# conda env create --file envs/environment.yaml
# Snakemake's --sdm conda builds it too, but without signsub itself: see src/signsub/scheduling/conda.py.
name: signsub
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.txt
      - --editable ..
