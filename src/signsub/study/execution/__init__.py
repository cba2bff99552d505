"""How Snakemake runs a job: through a warm server on one machine, in a process of its own on a cluster."""
