"""The command `follow`. It does not load `Diagram`, so that it starts quickly."""

from argparse import Namespace
from functools import partial

import continuation as ct
from continuation.cli import inputs
from continuation.cli.outputs import chosen, deliver, read_and_check, write_figure
from continuation.cli.printing import say, say_json


def follow(options: Namespace) -> int:
    model = read_and_check(options)
    settings = inputs.given(options, "period", "max_step")
    branch = ct.follow(model, inputs.windows(options, model), start=inputs.start(options), **settings)
    if options.json:
        from continuation.diagrams.files import saved_diagram

        points = [saved_diagram.point_data(point) for point in branch.bifurcations]
        header = {"parameter": branch.parameter, "variables": model.variables, "bifurcations": points}
        show = partial(say_json, "branch", header | saved_diagram.line_data(branch))
    else:
        show = partial(say, branch)
    deliver(show, lambda: write_figure(options.plot, lambda: branch.plot(**chosen(options))))
    return 0
