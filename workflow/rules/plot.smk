rule plot_figure:
    input:
        lambda wildcards: JOBS.inputs_of(wildcards.item),
    output:
        report(f"{RESULTS}/figures/{{item}}.png", category="Figures", labels={"figure": "{item}"}),
        multiext(f"{RESULTS}/figures/{{item}}", ".pdf", ".csv", ".txt"),
    log:
        f"{RESULTS}/logs/{{item}}.log",
    wildcard_constraints:
        item=items_of_kind("figure"),
    priority: 10**9  # as soon as its runs are there
    localrule: True
    conda:
        "../envs/ieq-ngs.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=20,
    params:
        code=DIGESTS["paper"],
        reference=DIGESTS["reference"],  # the caption quotes its check on the mesh
        places=paper_options,
    shell:
        "python3 -P -m ieq_ngs.paper {wildcards.item} {params.places:q} &> {log:q}"


rule summarize_study:
    input:
        unpack(lambda wildcards: inputs_of_study(wildcards.study)),
        pfhub=lambda wildcards: PFHUB_FILES.get(wildcards.study, []),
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
        code=DIGESTS["study"],
        folder=subpath(output.summary, parent=True),
    shell:
        "python3 -P -m ieq_ngs.report.studies {input.study:q} --results {params.folder:q} --only summary 2>&1 | tee {log:q} >&2"


# A rule for each benchmark, since the names of its files depend on its sweep.
for study, files in PFHUB_FILES.items():

    rule:
        name:
            f"upload_{study}"
        input:
            unpack(lambda _, study=study: inputs_of_study(study)),
        output:
            files,
        log:
            f"results/studies/{study}/logs/pfhub.log",
        localrule: True
        conda:
            "../envs/ieq-ngs.yaml"
        threads: 1
        resources:
            mem_mb=2000,
            runtime=20,
        params:
            code=DIGESTS["study"],
            folder=subpath(output[0], parent=True),
        shell:
            "python3 -P -m ieq_ngs.report.studies {input.study:q} --results {params.folder:q} --only pfhub &> {log:q}"
