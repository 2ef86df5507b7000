rule make_mesh:
    input:
        lambda wildcards: case_on_mesh(wildcards).mesh.file or [],
    output:
        "results/{folder}/meshes/{mesh}.vol.gz",
    log:
        "results/{folder}/logs/meshes/{mesh}.log",
    priority: 10**9  # every run waits for its mesh
    conda:
        "../envs/ieq-ngs.yaml"
    threads: 1
    resources:
        mem_mb=lambda wildcards, attempt: memory_for([case_on_mesh(wildcards)], attempt),
        runtime=lambda _, attempt: doubled(30, attempt),
    params:
        spec=lambda wildcards: mesh_json(case_on_mesh(wildcards)),
        mesher=DIGESTS["mesh"],
    shell:
        "python3 -P -m ieq_ngs.planning.make_mesh {params.spec:q} {output:q} &> {log:q}"
