# snakemake --profile workflow/profiles/slurm, or signsub run config.yaml --profile slurm; see docs/guides.md.
__use_yte__: true
__definitions__:
  - from signsub.scheduling.slurm import status_command

executor: slurm
jobs: 100
local-cores: 2
# Without a `retries` here, the rules give each job two, and more to one that outlasts the config's minutes_per_job.
# A shared file system can take a while to show a new file.
latency-wait: 60
# sacct where the cluster has accounting, and else squeue.
slurm-status-command: ?status_command()
slurm-init-seconds-before-status-checks: 5
