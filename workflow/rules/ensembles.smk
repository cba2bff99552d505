rule ensemble:
    """Sample the chains to measure on, or extend those that exist."""
    input:
        study.inputs("ensemble"),
    output:
        "results/cache/ensemble/{job}.h5",
    log:
        "results/cache/logs/ensemble/{job}.log",
    priority: study.priority("ensemble")
    conda:
        study.conda_environment
    resources:
        mem_mb=study.memory("ensemble"),
        runtime=study.minutes("ensemble"),
    shell:
        RUN_JOB


rule pool:
    """Sample the chains to train on."""
    input:
        study.inputs("pool"),
    output:
        "results/cache/pool/{job}.h5",
    log:
        "results/cache/logs/pool/{job}.log",
    priority: study.priority("pool")
    conda:
        study.conda_environment
    resources:
        mem_mb=study.memory("pool"),
        runtime=study.minutes("pool"),
    shell:
        RUN_JOB
