rule pool:
    """Sample the chains to train on."""
    input:
        contour=study.contour_of,
        filling=study.filling_of,
    output:
        "results/cache/pool/{job}.h5",
    log:
        "results/cache/logs/pool/{job}.log",
    priority: study.priority_of
    retries: study.retries_for("pool")
    conda:
        study.conda_environment
    resources:
        mem_mb=study.memory_of,
        runtime=study.minutes_of,
    shell:
        "signsub stage pool {output:q}"


rule ensemble:
    """Sample the chains to measure on, or extend those that exist. Only direct sampling needs the training."""
    input:
        contour=study.contour_of,
        training=study.training_of,
        filling=study.filling_of,
    output:
        "results/cache/ensemble/{job}.h5",
    log:
        "results/cache/logs/ensemble/{job}.log",
    priority: study.priority_of
    retries: study.retries_for("ensemble")
    conda:
        study.conda_environment
    resources:
        mem_mb=study.memory_of,
        runtime=study.minutes_of,
    shell:
        "signsub stage ensemble {output:q}"
