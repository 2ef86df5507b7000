rule write_page:
    input:
        list(item_files("figure", "table", "claims").values()),
        configuration=sorted((PAPER_CONFIG / "paper").rglob("*.yaml")),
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
        code=REPORT_CODE,
        places=report_options,
    shell:
        "python3 -m ieq_ngs.report page {params.places:q} &> {log:q}"


rule compare:
    input:
        list(item_files("table", "claims").values()),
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
        code=REPORT_CODE,
        places=report_options,
        reference=lambda _: REFERENCE,
        values=digest(REFERENCE.rglob("*.csv")),
    shell:
        "python3 -m ieq_ngs.report compare {params.places:q} --reference {params.reference:q} 2>&1 | tee {log:q}"
