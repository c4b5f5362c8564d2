"""This checkout beside an earlier release, in turns. RELEASE names the commit, and TASKS a part of the tasks' names."""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import report, require_agreement, run_quietly
from benchmarks.work import TASKS

ROOT, LAST_RELEASE = Path(__file__).parents[1], "dc9a143"
LONG = ("certificate to period 2",)  # it gets one turn, as the release takes a minute
TURNS = 5  # a shared machine's speed drifts, so the least times are compared, and the range of the turns is shown


def run() -> None:
    release = os.environ.get("RELEASE", LAST_RELEASE)
    with tempfile.TemporaryDirectory() as folder:
        run_quietly(["git", "archive", "-o", Path(folder, "release.tar"), release], cwd=ROOT)
        shutil.unpack_archive(Path(folder, "release.tar"), folder)
        shutil.copytree(ROOT / "benchmarks", Path(folder, "benchmarks"), dirs_exist_ok=True)
        for name in (name for name in TASKS if os.environ.get("TASKS", "") in name):
            command = [sys.executable, "-m", "benchmarks.work", name]
            count = 1 if name in LONG else TURNS
            turns = [[json.loads(run_quietly(command, cwd=home)) for home in (folder, ROOT)] for _ in range(count)]
            (before, theirs), (now, ours) = (min(runs) for runs in zip(*turns, strict=True))
            ratios = [old[0] / new[0] for old, new in turns]
            found = [min(ours, key=lambda value: abs(value - each)) for each in theirs]  # the search may find more now
            require_agreement(name, found, theirs, 1e-6)
            report(
                name,
                f"{now:.4g} s, {release} {before:.4g} s: {before / now:.2f}x ({min(ratios):.2f} to {max(ratios):.2f})",
            )
