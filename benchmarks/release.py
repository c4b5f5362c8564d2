"""This checkout beside an earlier release, in turns. RELEASE names the commit, and TASKS a part of the tasks' names."""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import report, require_agreement, run_quietly
from benchmarks.work import TASKS

ROOT, FIRST_RELEASE = Path(__file__).parents[1], "ff0fceb"


def run() -> None:
    release = os.environ.get("RELEASE", FIRST_RELEASE)
    with tempfile.TemporaryDirectory() as folder:
        run_quietly(["git", "archive", "-o", Path(folder, "release.tar"), release], cwd=ROOT)
        shutil.unpack_archive(Path(folder, "release.tar"), folder)
        shutil.copytree(ROOT / "benchmarks", Path(folder, "benchmarks"), dirs_exist_ok=True)
        for name in (name for name in TASKS if os.environ.get("TASKS", "") in name):
            command = [sys.executable, "-m", "benchmarks.work", name]
            (before, theirs), (now, ours) = (json.loads(run_quietly(command, cwd=home)) for home in (folder, ROOT))
            found = [min(ours, key=lambda value: abs(value - each)) for each in theirs]  # the search may find more now
            require_agreement(name, found, theirs, 1e-6)
            report(name, f"{now:.4g} s, {release} {before:.4g} s: {before / now:.2f}x")
