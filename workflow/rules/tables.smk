for rule_name, job in study.named_jobs("table").items():

    rule:
        """Write a study's table, or the table of costs."""
        name:
            rule_name
        input:
            job.inputs,
        output:
            report(
                job.paths[0],
                caption="../report/result.rst",
                category="Tables",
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
