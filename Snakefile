# Regenerates the paper's figures, tables and claims, and runs your own studies. See docs/workflow.md.

from snakemake.utils import min_version

min_version("9.27")


report: "workflow/report.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/mesh.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/tabulate.smk"
include: "workflow/rules/plot.smk"
include: "workflow/rules/report.smk"


onstart:
    lock_results()
    calm_scheduler()


rule all:
    default_target: True
    input:
        rules.write_page.output,
        rules.compare.output,


rule studies:
    input:
        lambda _: expand(rules.summarize_study.output, study=study_files()),


# figure_04, table_1, claims, example_4_3 and so on.
for target, files in named_targets().items():

    rule:
        name:
            target
        input:
            files,
