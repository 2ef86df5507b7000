"""`python -m ieq_ngs.planning.run_together CONFIG RESULTS GROUP`: a group's runs, one after another.

They are so short that loading the libraries once for each would double their time.
"""

import sys
from pathlib import Path

from .. import cli
from ..storage.atomic import write_text


def main(config: str, results: str, group: str) -> int:
    cli.one_blas_thread()
    from .jobs import Jobs, case_json
    from .plan import Item, load_plan

    scale = Path(results).name
    jobs = Jobs(load_plan(config, scale, {group: Item("runs", (group,))}), on_cluster=lambda: False)
    for name in jobs.together()[group]:
        print(name, file=sys.stderr)
        case = Path(results, "runs", name, "case.json")
        write_text(case, case_json(jobs.run(scale, name).case) + "\n")
        mesh = Path(results, "meshes", Path(jobs.mesh_file(scale, name)).name)
        if status := cli.main(
            ["run", str(case), *jobs.run_options(scale, name, str(case)), f"--mesh={mesh}"]
        ):
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
