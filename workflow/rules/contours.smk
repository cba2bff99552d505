rule contour:
    """Train a contour."""
    input:
        study.inputs("contour"),
    output:
        "results/cache/contour/{job}.h5",
    log:
        "results/cache/logs/contour/{job}.log",
    priority: study.priority("contour")
    conda:
        study.conda_environment
    resources:
        mem_mb=study.memory("contour"),
        runtime=study.minutes("contour"),
    shell:
        RUN_JOB
