# Snakemake reads this by itself, because it lies beside the Snakefile.

# A file's name or stamp says what it was made from, so Snakemake's own records add nothing.
rerun-triggers: [mtime]
# Writes are atomic: what a killed run finished is whole, and worth keeping.
ignore-incomplete: true
# Snakemake's lock outlives a killed run. A run claims its files with one that does not.
nolock: true
# One point's failure should not stop the others.
keep-going: true
# The default solves an integer program whenever a job ends.
scheduler: greedy
# The default rate, 100 a second, over a longer span: each finished job wakes the scheduler once a span ever after.
max-jobs-per-timespan: 6000/1m
