rule write_page:
    input:
        default_files(PLAN, "figure", "table", "claims"),
        configuration=sorted((PAPER_CONFIG / "paper").absolute().rglob("*.yaml")),
    output:
        report(f"{RESULTS}/index.html", category="Claims"),
    log:
        f"{RESULTS}/logs/page.log",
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
        "python3 -P -m ieq_ngs.paper page {params.places:q} &> {log:q}"


rule compare:
    input:
        default_files(PLAN, "table", "claims"),
    output:
        report(f"{RESULTS}/comparison.md", category="Claims"),
    log:
        f"{RESULTS}/logs/compare.log",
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
        reference=DIGESTS["reference"],
    shell:
        "python3 -P -m ieq_ngs.paper compare {params.places:q} 2>&1 | tee {log:q}"
