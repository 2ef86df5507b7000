# How https://snakemake.github.io/snakemake-workflow-catalog presents this workflow.
usage:
  mandatory-flags:
    desc: The rules import the package ieq-ngs, so first install it beside Snakemake with `pip install git+URL`.
    flags: ""
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
