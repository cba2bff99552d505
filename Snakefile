# config → contour → ensemble → subtraction → measurement → table → figure; see docs/workflow.md.

from snakemake.utils import min_version

from signsub.study.execution.rules import RUN_JOB, Run

min_version("9.27")

study = Run(workflow)
config["captions"] = study.captions()


report: "workflow/report/workflow.rst"


rule all:
    """Make every table, figure and summary of the config."""
    default_target: True
    input:
        study.plan.targets,


include: "workflow/rules/contours.smk"
include: "workflow/rules/ensembles.smk"
include: "workflow/rules/training.smk"
include: "workflow/rules/measurements.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/summaries.smk"


onstart:
    study.start()


onsuccess:
    print(f"The tables and figures are in {Path(study.plan.folder).absolute()}")
