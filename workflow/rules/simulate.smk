rule simulate:
    input:
        mesh=mesh_of_run,
    output:
        run_files("{folder}", ["{run}"]),
        case="results/{folder}/runs/{run}/case.json",
    log:
        "results/{folder}/logs/runs/{run}.log",
    priority: longest_first
    conda:
        "../envs/ieq-ngs.yaml"
    threads: lambda wildcards: run_of(wildcards).threads
    resources:
        mem_mb=lambda wildcards, attempt: memory_for(run_of(wildcards).case, attempt),
        runtime=lambda wildcards, attempt: minutes_for(run_of(wildcards).case, attempt),
    params:
        case=case_json,
        solver=SOLVER,
        command=run_command,
    shell:
        "printf '%s\\n' {params.case:q} > {output.case:q} && "
        "python3 -m {params.command:q} {output.case:q} --mesh {input.mesh:q} --threads {threads} &> {log:q}"


# A timed run books every core and uses one. On a cluster the profile books the node.
use rule simulate as simulate_timed with:
    wildcard_constraints:
        run=timed_runs(),
    priority: -1  # last, so that no core idles while other work is waiting
    threads: lambda _: workflow.cores if workflow.local_exec and workflow.is_main_process else 1


ruleorder: simulate_timed > simulate
