# Used only with `--sdm conda`, from a checkout.
channels:
  - conda-forge
dependencies:
  - python=3.13
  - pip
  - pip:
      - -r ../../requirements.txt
      - -e ../..
