rule run_experiment:
    input:
        lambda wildcards: experiment_file(wildcards.experiment).absolute(),
    output:
        "results/extensions/tables/{experiment}.csv",
    log:
        "results/extensions/logs/{experiment}.log",
    wildcard_constraints:
        experiment="|".join(name for name in EXPERIMENTS if name != PICTURED),
    conda:
        "../envs/ieq-ngs.yaml"
    threads: 1
    resources:
        mem_mb=lambda _, attempt: doubled(2000, attempt),
        runtime=lambda _, attempt: doubled(60, attempt),
    params:
        solver=DIGESTS["run"],
        code=DIGESTS["experiment"],
        scale=SCALE,
        folder=subpath(output[0], ancestor=2),
    shell:
        "python3 -P -m ieq_ngs.extensions {wildcards.experiment} --scale {params.scale} --results {params.folder:q} &> {log:q}"


use rule run_experiment as run_pictured_experiment with:
    output:
        "results/extensions/tables/{experiment}.csv",
        directory("results/extensions/runs/{experiment}"),
    wildcard_constraints:
        experiment=PICTURED,


rule write_extensions_page:
    input:
        f"results/extensions/runs/{PICTURED}",
        expand("results/extensions/tables/{experiment}.csv", experiment=EXPERIMENTS),
    output:
        report("results/extensions/index.html", category="Extensions"),
        "results/extensions/claims.csv",
        expand("results/extensions/figures/{name}.{suffix}", name=EXPERIMENTS, suffix=["png", "pdf"]),
    log:
        "results/extensions/logs/page.log",
    localrule: True
    conda:
        "../envs/ieq-ngs.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=20,
    params:
        code=DIGESTS["extensions"],
        scale=SCALE,
        folder=subpath(output[0], parent=True),
    shell:
        "python3 -P -m ieq_ngs.extensions page --scale {params.scale} --results {params.folder:q} &> {log:q}"
