rule filling:
    """Find the chemical potential at which a model has its filling."""
    output:
        "results/cache/filling/{job}.h5",
    log:
        "results/cache/logs/filling/{job}.log",
    priority: study.priority_of
    retries: study.retries_for("filling")
    conda:
        study.conda_environment
    resources:
        mem_mb=study.memory_of,
        runtime=study.minutes_of,
    shell:
        "signsub stage filling {output:q}"
