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
        mem_mb=lambda wildcards, attempt: memory_for(case_on_mesh(wildcards), attempt),
        runtime=doubling(30),
    params:
        spec=lambda wildcards: mesh_json(case_on_mesh(wildcards)),
        mesher=MESHER,
    shell:
        "python3 -m workflow.scripts.make_mesh {params.spec:q} {output:q} &> {log:q}"
