# snakemake --profile workflow/profiles/slurm, or signsub run config.yaml --profile slurm; see docs/guides.md.
__use_yte__: true
__definitions__:
  - from signsub.scheduling.slurm import status_command

executor: slurm
jobs: 100
local-cores: 2
# A retry resumes from the checkpoint, with twice the memory, and twice the time up to the config's minutes_per_job.
retries: 2
# A shared file system can take a while to show a new file.
latency-wait: 60
# squeue works without an accounting database, but only where SLURM remembers a finished job long enough.
slurm-status-command: ?status_command()
slurm-init-seconds-before-status-checks: 5
