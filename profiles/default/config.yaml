# Snakemake reads this profile in every run, and it wins over a cluster's: set no resources here.

# After a kill, the same command carries on. Snakemake's lock would outlive the killed process,
# so the workflow takes one that the system releases.
rerun-incomplete: true
nolock: true

# One failed run should not cost the night's others.
keep-going: true
show-failed-logs: true

# Takes jobs in the order of their priority, with no integer program to solve each time.
scheduler: greedy
