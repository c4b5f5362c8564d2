"""Whole processes, with an empty cache and a full one."""

import os
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measuring import fastest, report, run_quietly

COMMAND = Path(sys.executable).with_name("continuation")


def run() -> None:
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"CONTINUATION_CACHE": cache}
        follow = [COMMAND, "follow", "ricker_harvest"]
        chart = [COMMAND, "explore", "henon", "--vary", "a=0:1,b=-0.3:0.3", "--max-period", "1"]
        for what, command in (("first `continuation follow`", follow), ("first two-parameter run after it", chart)):
            began = time.perf_counter()
            run_quietly(command, env=environment)
            report(f"{what}, which compiles", f"{time.perf_counter() - began:.1f} s")
        numba, _ = fastest(lambda: run_quietly([sys.executable, "-c", "import numba"]))
        ours, _ = fastest(lambda: run_quietly(follow, env=environment))
        report("`continuation follow`", f'{ours:.2f} s, {ours / numba:.1f}x `python -c "import numba"`')
        report("`continuation --help`", f"{fastest(lambda: run_quietly([COMMAND, '--help']))[0]:.2f} s")
