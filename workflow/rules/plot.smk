rule plot_figure:
    input:
        runs_of_item,
    output:
        report(f"{RESULTS}/figures/{{item}}.png", category="Figures", labels={"figure": "{item}"}),
        multiext(f"{RESULTS}/figures/{{item}}", ".pdf", ".csv"),
    log:
        f"{RESULTS}/logs/{{item}}.log",
    wildcard_constraints:
        item=items_of_kind("figure"),
    localrule: True
    conda:
        "../envs/ieq-ngs.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=20,
    params:
        code=REPORT_CODE,
        places=report_options,
    shell:
        "python3 -m ieq_ngs.report {wildcards.item} {params.places:q} &> {log:q}"


rule summarize_study:
    input:
        runs=lambda wildcards: run_files(folder := f"studies/{wildcards.study}", runs_in(folder)),
        study=lambda wildcards: study_file(wildcards.study),
    output:
        summary=report("results/studies/{study}/summary.csv", category="Studies", subcategory="{study}"),
        plot=report("results/studies/{study}/comparison.png", category="Studies", subcategory="{study}"),
    log:
        "results/studies/{study}/logs/summary.log",
    localrule: True
    conda:
        "../envs/ieq-ngs.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=20,
    params:
        code=STUDY_CODE,
        folder=subpath(output.summary, parent=True),
    shell:
        "python3 -m ieq_ngs.report.studies {input.study:q} --results {params.folder:q} &> {log:q}"
