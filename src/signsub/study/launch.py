"""Starting the workflow that ships with the package."""

import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

_PACKAGE = Path(__file__).resolve().parents[1]
_CHOOSING_CORES = ("-c", "--cores", "-j", "--jobs", "--profile")


def workflow_folder() -> Path:
    """Return the folder of the Snakefile: inside the package in a wheel, or at the top of a checkout."""
    packaged = _PACKAGE / "pipeline"
    return packaged if (packaged / "Snakefile").exists() else _PACKAGE.parents[1]


def run_workflow(config_path: str | Path, snakemake_args: Sequence[str] = ()) -> int:
    """Run the workflow on a config in the current folder, and return Snakemake's exit code."""
    command = [sys.executable, "-P", "-m", "snakemake", *_arguments(Path(config_path).absolute(), snakemake_args)]
    with subprocess.Popen(command) as process:
        # Ctrl-C reaches Snakemake from the terminal; wait for it to stop its jobs.
        handlers = {signal.SIGINT: signal.SIG_IGN, signal.SIGTERM: lambda *_: process.terminate()}
        previous = {number: signal.signal(number, handler) for number, handler in handlers.items()}  # type: ignore[arg-type]
        try:
            code = process.wait()
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)
    return code if code >= 0 else 128 - code


def _arguments(config: Path, given: Sequence[str]) -> list[str]:
    arguments = [
        _shipped_profile(word) if before == "--profile" else word
        for before, word in zip(["", *given], given, strict=False)
    ]
    # Snakemake's reader of --configfile knows no UTF-16, so the file goes by name, as a --config value.
    named = f"signsub_config={quote(str(config))}"  # percent-encoded, since the value is read as YAML
    flag = next((word for word in arguments if word in ("--config", "-C")), None)
    if flag:
        arguments.insert(arguments.index(flag) + 1, named)
    cores = [] if any(word.startswith(_CHOOSING_CORES) for word in arguments) else ["--cores", "all"]
    return [
        *([] if flag else ["--config", named]),
        *cores,
        "--snakefile",
        str(workflow_folder() / "Snakefile"),
        *arguments,
    ]


def _shipped_profile(name: str) -> str:
    """Let `--profile slurm` mean the shipped profile, unless the current folder has one of that name."""
    shipped = workflow_folder() / "workflow" / "profiles" / Path(name).name
    is_ours = name in (shipped.name, f"workflow/profiles/{shipped.name}") and shipped.is_dir()
    return str(shipped) if is_ours and not Path(name).exists() else name
