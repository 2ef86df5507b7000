rule write_table:
    input:
        runs_of_item,
    output:
        report(f"{RESULTS}/tables/{{item}}.csv", category="Tables", labels={"table": "{item}"}),
        multiext(f"{RESULTS}/tables/{{item}}", ".md", ".tex"),
    log:
        f"{RESULTS}/logs/{{item}}.log",
    wildcard_constraints:
        item=items_of_kind("table"),
    localrule: True
    conda:
        "../envs/ieq-ngs.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        code=REPORT_CODE,
        places=report_options,
    shell:
        "python3 -m ieq_ngs.report {wildcards.item} {params.places:q} &> {log:q}"


rule judge_claims:
    input:
        run_files(SCALE, PLAN.items["claims"].runs),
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
        code=REPORT_CODE,
        places=report_options,
    shell:
        "python3 -m ieq_ngs.report claims {params.places:q} &> {log:q}"
