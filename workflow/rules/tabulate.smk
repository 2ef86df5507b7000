rule write_table:
    input:
        lambda wildcards: JOBS.inputs_of(wildcards.item),
    output:
        report(f"{RESULTS}/tables/{{item}}.csv", category="Tables", labels={"table": "{item}"}),
        multiext(f"{RESULTS}/tables/{{item}}", ".md", ".tex"),
    log:
        f"{RESULTS}/logs/{{item}}.log",
    wildcard_constraints:
        item=items_of_kind("table"),
    priority: 10**9  # as soon as its runs are there
    localrule: True
    conda:
        "../envs/ieq-ngs.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        code=DIGESTS["paper"],
        places=paper_options,
    shell:
        "python3 -P -m ieq_ngs.paper {wildcards.item} {params.places:q} &> {log:q}"


rule judge_claims:
    input:
        JOBS.inputs_of("claims"),
    output:
        report(f"{RESULTS}/claims.csv", category="Claims"),
    log:
        f"{RESULTS}/logs/claims.log",
    localrule: True
    conda:
        "../envs/ieq-ngs.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=20,
    params:
        code=DIGESTS["paper"],
        places=paper_options,
    shell:
        "python3 -P -m ieq_ngs.paper claims {params.places:q} &> {log:q}"
