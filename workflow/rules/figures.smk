for rule_name, job in study.named_jobs("figure").items():

    rule:
        """Draw a figure from its table."""
        name:
            rule_name
        input:
            job.inputs,
        output:
            report(
                job.paths[0],
                caption="../report/result.rst",
                category="Figures",
                labels={"name": job.title},
            ),
            job.outputs[1:],
        log:
            job.log,
        localrule: True
        conda:
            study.conda_environment
        resources:
            mem_mb=1000,
            runtime=10,
        shell:
            RUN_JOB


rule replot:
    """Redraw every figure from the tables as they are. It has no input, so it can start no simulation."""
    log:
        study.plan.replot.log,
    localrule: True
    conda:
        study.conda_environment
    resources:
        mem_mb=1000,
        runtime=10,
    shell:
        RUN_JOB
