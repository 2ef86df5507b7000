# The workflow is in workflow/, where Snakemake's catalog and `module` imports look for it.


include: "workflow/Snakefile"


# An included file cannot choose the default target.
workflow.default_target = "all"
