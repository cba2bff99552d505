for job in study.plan.of_stage("table"):

    rule:
        """Write a study's table, or the table of costs."""
        name:
            job.rule
        input:
            analyses=study.input_of(job, "analyses"),
            reminder=study.reminder_of(job),
        output:
            table=report(
                job.outputs[0],
                caption="../report/result.rst",
                category="Tables",
                labels={"name": job.title},
            ),
            arrays=job.outputs[1:],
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
            "signsub stage table {output.table:q}"
