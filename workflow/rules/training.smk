rule contour:
    """Train a contour."""
    output:
        "results/cache/contour/{job}.h5",
    log:
        "results/cache/logs/contour/{job}.log",
    priority: study.priority_of
    retries: study.retries_for("contour")
    conda:
        study.conda_environment
    resources:
        mem_mb=study.memory_of,
        runtime=study.minutes_of,
    shell:
        "signsub stage contour {output:q}"


rule training:
    """Train a subtraction, from the weights of another if it has a warm start."""
    input:
        contour=study.contour_of,
        pool=study.pool_of,
        warm_start=study.warm_start_of,
        filling=study.filling_of,
    output:
        "results/cache/training/{job}.h5",
    log:
        "results/cache/logs/training/{job}.log",
    priority: study.priority_of
    retries: study.retries_for("training")
    conda:
        study.conda_environment
    resources:
        mem_mb=study.memory_of,
        runtime=study.minutes_of,
    shell:
        "signsub stage training {output:q}"
