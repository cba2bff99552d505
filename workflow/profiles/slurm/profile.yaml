# snakemake --profile workflow/profiles/slurm, or signsub run config.yaml --profile slurm; see docs/cluster.md.
executor: slurm
jobs: 100
local-cores: 2
# A retry resumes from the checkpoint, with twice the memory and twice the time.
retries: 2
# A shared file system can take a while to show a new file.
latency-wait: 60
# squeue works without an accounting database.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5
