rule simulate:
    input:
        mesh=mesh_of_run,
        data=data_of_run,
    output:
        run_files("{folder}", ["{run}"]),
        case="results/{folder}/runs/{run}/case.json",
    log:
        "results/{folder}/logs/runs/{run}.log",
    priority: lambda wildcards: priority_of(wildcards.folder, [wildcards.run])
    conda:
        "../envs/ieq-ngs.yaml"
    threads: lambda wildcards: run_of(wildcards).threads
    resources:
        mem_mb=lambda wildcards, attempt: memory_for([run_of(wildcards).case], attempt),
        runtime=lambda wildcards, attempt: minutes_for([run_of(wildcards).case], attempt),
    params:
        case=lambda wildcards: case_json(run_of(wildcards).case),
        solver=DIGESTS["run"],
        options=lambda wildcards, output: JOBS.run_options(wildcards.folder, wildcards.run, output.case),
    shell:
        "printf '%s\\n' {params.case:q} > {output.case:q} && "
        "python3 -P -m ieq_ngs run {output.case:q} {params.options:q} --mesh {input.mesh:q} "
        "--threads {threads} &> {log:q}"


ruleorder: simulate_on_ranks > simulate


# Locally its threads reserve a core for each rank. A cluster gives it `tasks` of one core each.
rule simulate_on_ranks:
    input:
        mesh=mesh_of_run,
        data=data_of_run,
    output:
        run_files("{folder}", ["{run}"]),
        case="results/{folder}/runs/{run}/case.json",
    log:
        "results/{folder}/logs/runs/{run}.log",
    wildcard_constraints:
        folder=folders_on_ranks(),
    priority: lambda wildcards: priority_of(wildcards.folder, [wildcards.run])
    conda:
        "../envs/ieq-ngs.yaml"
    threads: lambda wildcards: 1 if hooks.on_cluster(workflow) else ranks_of(wildcards)
    resources:
        mpi="mpiexec",
        tasks=ranks_of,
        mem_mb_per_cpu=lambda wildcards, attempt: memory_for([run_of(wildcards).case], attempt),
        runtime=lambda wildcards, attempt: minutes_for([run_of(wildcards).case], attempt),
    params:
        case=lambda wildcards: case_json(run_of(wildcards).case),
        solver=DIGESTS["run"],
        options=lambda wildcards, output: JOBS.run_options(wildcards.folder, wildcards.run, output.case),
    shell:
        "printf '%s\\n' {params.case:q} > {output.case:q} && "
        "{resources.mpi} -n {resources.tasks} "
        "python3 -P -m ieq_ngs run {output.case:q} {params.options:q} --mesh {input.mesh:q} &> {log:q}"


# A rule for each group of short runs. Having no wildcards, it wins over `simulate`.
for batch, names in JOBS.together().items():
    cases = [PLAN.runs[name].case for name in names]

    rule:
        name:
            f"simulate_{'_'.join(Path(batch).parts)}"
        input:
            lambda _, names=names: meshes_of_runs(names),
        output:
            run_files(SCALE, names),
            [f"{RESULTS}/runs/{name}/case.json" for name in names],
        log:
            f"{RESULTS}/logs/runs/example_{batch}.log",
        priority: priority_of(SCALE, names)
        conda:
            "../envs/ieq-ngs.yaml"
        threads: 1
        resources:
            mem_mb=lambda _, attempt, cases=cases: memory_for(cases, attempt),
            runtime=lambda _, attempt, cases=cases: minutes_for(cases, attempt),
        params:
            cases=[case_json(case) for case in cases],
            solver=DIGESTS["run"],
            arguments=lambda _, output, batch=batch: [str(PAPER_CONFIG), results_folder(output), batch],
        shell:
            "python3 -P -m ieq_ngs.planning.run_together {params.arguments:q} &> {log:q}"


# It uses one core. The two examples with timings share the machine between them; a cluster gives each a node.
rule simulate_timed:
    output:
        f"{RESULTS}/timings/{{example}}.csv",
    log:
        f"{RESULTS}/logs/timings/{{example}}.log",
    priority: -1  # last, so that no core idles while other work is waiting
    conda:
        "../envs/ieq-ngs.yaml"
    threads: lambda _: max(workflow.cores // 2, 1) if workflow.is_main_process and not hooks.on_cluster(workflow) else 1
    resources:
        mem_mb=lambda wildcards, attempt: memory_for(timed_cases(wildcards), attempt, at_once=4),
        runtime=lambda wildcards, attempt: minutes_for(timed_cases(wildcards), attempt),
        # Not in the profile, since `--set-resources` on the command line would replace it there.
        slurm_extra="'--exclusive'",
    params:
        orders=lambda wildcards: JOBS.timing_orders(wildcards.example),
        solver=DIGESTS["run"],
        code=DIGESTS["timing"],
    shell:
        "python3 -P -m ieq_ngs.planning.time_runs {params.orders:q} {output:q} &> {log:q}"
