rule measurement:
    """Evaluate the weight and the observables on each sample."""
    input:
        study.inputs("measurement"),
    output:
        "results/cache/measurement/{job}.h5",
    log:
        "results/cache/logs/measurement/{job}.log",
    priority: study.priority("measurement")
    conda:
        study.conda_environment
    resources:
        mem_mb=study.memory("measurement"),
        runtime=study.minutes("measurement"),
    shell:
        RUN_JOB


rule analysis:
    """Average a point's measurements, with errors and exact values."""
    input:
        study.inputs("analysis"),
    output:
        "results/cache/analysis/{job}.h5",
    log:
        "results/cache/logs/analysis/{job}.log",
    priority: study.priority("analysis")
    conda:
        study.conda_environment
    resources:
        mem_mb=study.memory("analysis"),
        runtime=study.minutes("analysis"),
    shell:
        RUN_JOB
