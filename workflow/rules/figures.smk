for job in study.plan.of_stage("figure"):

    rule:
        """Draw a figure from its table."""
        name:
            job.rule
        input:
            table=study.input_of(job, "table"),
            reminder=study.reminder_of(job),
        output:
            png=report(
                job.outputs[0],
                caption="../report/result.rst",
                category="Figures",
                labels={"name": job.title},
            ),
            others=job.outputs[1:],
        log:
            job.log,
        localrule: True
        conda:
            study.conda_environment
        resources:
            mem_mb=1000,
            runtime=10,
        params:
            caption=study.caption_of(job),
        shell:
            "signsub stage figure {output.png:q}"


for job in study.plan.of_stage("curves"):

    rule:
        """Draw the phase in the course of a study's trainings."""
        name:
            job.rule
        input:
            table=study.input_of(job, "table"),
            trainings=study.input_of(job, "trainings"),
            reminder=study.reminder_of(job),
        output:
            png=report(
                job.outputs[0],
                caption="../report/result.rst",
                category="Trainings",
                labels={"name": job.title},
            ),
        log:
            job.log,
        localrule: True
        conda:
            study.conda_environment
        resources:
            mem_mb=1000,
            runtime=10,
        params:
            caption=study.caption_of(job),
        shell:
            "signsub stage curves {output.png:q}"


rule replot:
    """Redraw every figure from the tables as they are. It has no input, so it can start no simulation."""
    log:
        "results/cache/logs/replot.log",
    localrule: True
    conda:
        study.conda_environment
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        folder=str(study.plan.folder),
    shell:
        "signsub plot {params.folder:q} 2>&1 | tee {log:q} >&2"
