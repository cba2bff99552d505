"""From points to jobs: what each reads and costs, what Snakemake is told, and running one."""
