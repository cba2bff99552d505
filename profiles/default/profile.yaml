# Snakemake reads this by itself, because it lies beside the Snakefile.

# A file's name holds a hash of its parameters and code, so Snakemake's own records add nothing.
rerun-triggers: [mtime]
# Writes are atomic: what a killed run finished is whole, and worth keeping.
ignore-incomplete: true
# One point's failure should not stop the others.
keep-going: true
# The default solves an integer program whenever a job ends.
scheduler: greedy
