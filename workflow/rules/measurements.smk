rule measurement:
    """Evaluate the weight and the observables on each sample."""
    input:
        ensemble=study.ensemble_of,
        contour=study.contour_of,
        training=study.training_of,
        filling=study.filling_of,
    output:
        "results/cache/measurement/{job}.h5",
    log:
        "results/cache/logs/measurement/{job}.log",
    priority: study.priority_of
    retries: study.retries_for("measurement")
    conda:
        study.conda_environment
    resources:
        mem_mb=study.memory_of,
        runtime=study.minutes_of,
    shell:
        "signsub stage measurement {output:q}"


rule analysis:
    """Average a point's measurements, with errors and exact values."""
    input:
        measurements=study.measurements_of,
        filling=study.filling_of,
    output:
        "results/cache/analysis/{job}.h5",
    log:
        "results/cache/logs/analysis/{job}.log",
    priority: study.priority_of
    retries: study.retries_for("analysis")
    conda:
        study.conda_environment
    resources:
        mem_mb=study.memory_of,
        runtime=study.minutes_of,
    shell:
        "signsub stage analysis {output:q}"
