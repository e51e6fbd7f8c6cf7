"""The script of one worker job. dask-jobqueue writes it, and is used nowhere else.

Its job classes are not in its documented interface; ``tests/cluster/test_library_internals.py``
fails when a release changes what is used of them here.
"""

import math
import os
import re
import shlex
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mcengine.cluster.pool import KEPT_MEMORY
from mcengine.cluster.queue.addresses import driver_hosts
from mcengine.cluster.queue.settings import QueueSettings
from mcengine.cluster.signals import sigint_handler_kept
from mcengine.errors import InputError

# Importing dask-jobqueue makes Ctrl-C exit silently with status 0, as if the study were complete.
with sigint_handler_kept():
    from dask_jobqueue.htcondor import HTCondorJob
    from dask_jobqueue.lsf import LSFJob
    from dask_jobqueue.pbs import PBSJob
    from dask_jobqueue.sge import SGEJob
    from dask_jobqueue.slurm import SLURMJob

CERTIFICATE, KEY = "certificate.pem", "key.pem"

JOB_CLASSES: dict[str, Any] = {
    "slurm": SLURMJob,
    "pbs": PBSJob,
    "sge": SGEJob,
    "lsf": LSFJob,
    "htcondor": HTCondorJob,
}
_WORKER_ENVIRONMENT = (
    # There is nothing to spill, so a worker paused for its memory would never resume.
    "export DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE=False",
    "export DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED=False",
    "export " + " ".join(f"{name}={value}" for name, value in KEPT_MEMORY.items()),
)


@dataclass(frozen=True)
class JobScript:
    """A job's text, and the commands for it, to which Dask's configuration can add options."""

    text: str
    submit_command: list[str]
    cancel_command: list[str]


def lifetime(walltime: int) -> tuple[int, int]:
    """When a worker retires, give or take the stagger, so as to leave before its job is killed.

    >>> lifetime(4 * 3600)
    (14025, 75)
    """
    margin = min(300, walltime // 4)
    stagger = margin // 4
    return walltime - margin - stagger, stagger


def job_script(
    settings: QueueSettings, *, addresses: Sequence[str], name: str, keys: Path
) -> JobScript:
    """A job of one single-threaded worker a core, which finds its TLS files in ``keys``."""
    seconds, stagger = lifetime(settings.walltime)
    arguments = [
        *("--lifetime", f"{seconds}s", "--lifetime-stagger", f"{stagger}s"),
        *("--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
        *("--tls-ca-file", keys / CERTIFICATE, "--tls-cert", keys / CERTIFICATE),
        *("--tls-key", keys / KEY),
    ]
    python = shlex.quote(os.path.expanduser(settings.python or sys.executable))
    job = JOB_CLASSES[settings.system](
        _scheduler_argument(addresses, python, keys),
        name=name,
        job_name="mcengine",
        cores=settings.cores,
        processes=settings.cores,
        memory=settings.memory,
        protocol="tls",
        interface=settings.interface,
        death_timeout=60,
        python=python,
        local_directory=f'"{settings.local_directory}"',
        log_directory=settings.log_directory,
        worker_extra_args=[shlex.quote(str(argument)) for argument in arguments],
        job_script_prologue=_prologue(settings),
        **_header_options(settings),
    )
    text = job.job_script()
    if settings.system == "htcondor":  # To condor_submit, the shell's $(...) is a macro.
        header, marker, command = text.partition("\nArguments = ")
        text = header + marker + re.sub(r"\$(?=[\w$]*\()", "$(DOLLAR)", command)
    return JobScript(text, shlex.split(job.submit_command), shlex.split(job.cancel_command))


def preview_script(settings: QueueSettings) -> str:
    """The job script, with placeholders for what only a run decides."""
    keys = Path(settings.log_directory, "keys-RANDOM").absolute()
    hosts = [] if settings.driver_interface else driver_hosts()
    addresses = [f"tls://{host}:PORT" for host in (hosts if len(hosts) > 1 else ["DRIVER"])]
    with tempfile.TemporaryDirectory() as logs:  # Making a job creates its log directory.
        elsewhere = settings.model_copy(update={"log_directory": logs})
        script = job_script(elsewhere, addresses=addresses, name="job0", keys=keys)
    return script.text.replace(logs, settings.log_directory)


def _scheduler_argument(addresses: Sequence[str], python: str, keys: Path) -> str:
    """The driver's address; of several, the one that answers on the compute node."""
    if len(addresses) == 1:
        return addresses[0]
    options = shlex.join([str(keys / CERTIFICATE), str(keys / KEY), *addresses])
    return f'"$({python} -m mcengine.cluster.queue.addresses {options} || echo {addresses[0]})"'


def _prologue(settings: QueueSettings) -> list[str]:
    folder = os.getcwd()  # Where users' own modules are found.
    if not folder.isprintable():
        raise InputError(f"a job script cannot name the folder {folder!r}. Run from another.")
    lines = list(settings.job_script_prologue)
    if settings.system == "htcondor":  # It joins the lines, so a comment would end them all.
        lines = [f"eval {shlex.quote(line)}" if "#" in line else line for line in lines]
    return [f"cd {shlex.quote(folder)}", *_WORKER_ENVIRONMENT, *lines]


def _header_options(settings: QueueSettings) -> dict[str, Any]:
    if settings.system == "htcondor":
        pairs = (line.split("=", 1) for line in settings.job_extra_directives)
        directives = {"accounting_group": settings.account} if settings.account else {}
        directives |= {name.strip(): value.strip() for name, value in pairs}
        return {"disk": settings.disk, "job_extra_directives": directives}
    minutes, seconds = divmod(settings.walltime, 60)
    options: dict[str, Any] = {
        "queue": settings.queue,
        "account" if settings.system in ("slurm", "pbs") else "project": settings.account,
        "walltime": f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}",
        "resource_spec": settings.resource_spec,
        "job_extra_directives": [*_added_directives(settings), *settings.job_extra_directives],
        "job_directives_skip": list(settings.job_directives_skip),
    }
    if settings.system == "lsf":
        options["walltime"] = "{:02}:{:02}".format(*divmod(math.ceil(settings.walltime / 60), 60))
        options["job_directives_skip"].append("#BSUB -M ")  # It is in a guessed unit.
    return {name: value for name, value in options.items() if value is not None}


def _added_directives(settings: QueueSettings) -> list[str]:
    """Header lines that dask-jobqueue lacks, unless the user gives or skips them."""
    # LSF's default unit, and whether it reserves for each core, differ from site to site.
    memory = f"{math.ceil(settings.memory / 2**20)}MB"
    prefix, lines = {
        "lsf": (
            "#BSUB",
            {r"(^| )-M": f"-M {memory}", r"rusage\[.*\bmem *=": f'-R "rusage[mem={memory}/host]"'},
        ),
        # Grid Engine ignores the first line, and by default gives the script to csh.
        "sge": ("#$", {r"(^| )-S ": "-S /bin/bash"}),
    }.get(settings.system, ("", {}))
    return [
        line
        for own, line in lines.items()
        if not any(re.search(own, given) for given in settings.job_extra_directives)
        and not any(skipped in f"{prefix} {line}" for skipped in settings.job_directives_skip)
    ]
