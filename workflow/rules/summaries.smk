for job in study.plan.of_stage("summary"):

    rule:
        """Write the claims, the LaTeX, the provenance or the resolved config."""
        name:
            job.rule
        input:
            tables=study.input_of(job, "tables"),
            analyses=study.input_of(job, "analyses"),
            reminder=study.reminder_of(job),
        output:
            summary=report(
                job.outputs[0],
                caption="../report/result.rst",
                category="Summaries",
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
            "signsub stage summary {output.summary:q}"
