rule training:
    """Train a subtraction, from the weights of another if it has a warm start."""
    input:
        study.inputs("training"),
    output:
        "results/cache/training/{job}.h5",
    log:
        "results/cache/logs/training/{job}.log",
    priority: study.priority("training")
    conda:
        study.conda_environment
    resources:
        mem_mb=study.memory("training"),
        runtime=study.minutes("training"),
    shell:
        RUN_JOB
