executor: slurm
jobs: 100
local-cores: 2
latency-wait: 60

# A retry resumes from the checkpoint, with twice the memory and run time.
retries: 3

# If your cluster needs them:
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
