"""The command's arguments. This module imports nothing heavy, so that --help is instant."""

import argparse
import re
from collections.abc import Sequence
from typing import Any

from continuation import __version__

_MODEL = "a model file (.toml, .ode or text), a catalogue name, or the equations themselves in quotes"
_OPTIONS: dict[str, dict[str, Any]] = {
    "--set": {
        "action": "append",
        "metavar": "NAME=VALUE",
        "help": "a parameter's value; repeat it or separate by commas",
    },
    "--vary": {
        "action": "append",
        "metavar": "NAME=LOW:HIGH",
        "help": "the parameter and its window (default: the model file's)",
    },
    "--region": {
        "action": "append",
        "metavar": "NAME=LOW:HIGH",
        "help": "each variable's range (default: the model file's, or chosen)",
    },
    "--start": {
        "metavar": "X,Y,...",
        "help": "a state, as numbers in order or as x=0.5,y=1 (default: the model file's)",
    },
    "--period": {"type": int, "metavar": "K", "help": "the least period (default: 1)"},
    "--target": {"metavar": "X,Y", "help": "a rough point of the saddle that the orbits tend to (default: the same)"},
    "--target-period": {"type": int, "metavar": "K", "help": "its period (default: that of the start)"},
    "--length": {"type": float, "metavar": "L", "help": "each arm's arclength (default: from the region)"},
    "--preimages": {"type": int, "metavar": "K", "help": "add the pieces of the stable set up to K steps away"},
    "--manifolds": {"action": "store_true", "help": "add the saddles' manifolds"},
    "--critical-curves": {"action": "store_true", "help": "draw det J = 0 and its image too"},
    "--crises": {"action": "store_true", "help": "for a planar map, locate the tangency behind each crisis"},
    "--max-step": {
        "type": float,
        "metavar": "FRACTION",
        "help": "the largest step, as a fraction of the window (default: 0.002 to 0.01)",
    },
    "--max-period": {"type": int, "metavar": "K", "help": "the longest period"},
    "--max-branches": {"type": int, "metavar": "N", "help": "stop after this many branches or curves (default: 400)"},
    "--circles": {"action": "store_true", "help": "also follow the invariant circles born at Neimark-Sacker points"},
    "--tongues": {"type": int, "metavar": "Q", "help": "with two parameters, add the Arnold tongues p:q for q up to Q"},
    "--prove": {"action": "store_true", "help": "prove folds, flips and Neimark-Sacker points (needs python-flint)"},
    "--certify": {"type": int, "metavar": "K", "help": "prove that no bifurcation is missed up to period K"},
    "--plot": {"metavar": "FILE", "help": "write the figure (.png, .pdf, .svg)"},
    "--plot-graph": {"metavar": "FILE", "help": "write a drawing of the graph"},
    "--variables": {"metavar": "X,Y", "help": "the variables to draw"},
    "--variable": {"metavar": "X", "help": "the angle (default: the first)"},
    "--save": {"metavar": "FILE", "help": "save the diagram as JSON, for `continuation plot` and continuation.load"},
    "--export": {
        "action": "append",
        "metavar": "FILE",
        "help": "write the bifurcations (.csv, .tex), the graph (.graphml) or an interactive page (.html)",
    },
    "--export-inside": {"action": "store_true", "help": "export only what lies in the region"},
    "--export-max-period": {"type": int, "metavar": "K", "help": "export only orbits up to this period"},
    "--export-regimes": {"metavar": "FILE", "help": "write the regimes (.csv, .tex)"},
    "--all": {"action": "store_true", "help": "print every bifurcation and remark"},
    "--verbose": {"action": "store_true", "help": "tell how the regimes were decided, on the standard error stream"},
    "--average": {"metavar": "EXPRESSION", "help": "add a panel with the long-run mean of this expression"},
    "--of": {"metavar": "EXPRESSION", "required": True, "help": "in the variables, parameters and named terms"},
    "--over-time": {"action": "store_true", "help": "for a flow, the mean over all its time and not at the census"},
    "--seed": {"type": int, "metavar": "N", "help": "for a map with noise; it decides the draws (default: chosen)"},
    "--skeleton": {"action": "store_true", "help": "leave out the noise: put each random draw at its mean"},
    "--below": {"action": "append", "metavar": "NAME=LEVEL", "required": True, "help": "a variable and its level"},
    "--runs": {"type": int, "metavar": "N", "help": "how many runs, at each value (default: 10000)"},
    "--point": {"metavar": "LABEL", "help": "a bifurcation of the diagram, such as NS1 (default: the first)"},
    "--parameter": {"metavar": "NAME", "help": "control through this parameter, in place of a variable"},
    "--poles": {"metavar": "A,B,...", "help": "the real multipliers to place (default: all zero)"},
    "--dimension": {"action": "store_true", "help": "compute the Lyapunov dimension, and draw it for --plot"},
    "--exponent": {"action": "store_true", "help": "add a panel with the largest Lyapunov exponent"},
    "--no-attractors": {"action": "store_true", "help": "draw the branches without the orbit diagram behind them"},
    "--time-limit": {"type": float, "metavar": "SECONDS", "help": "for each step of algebra (default: 10)"},
    "--memory-limit": {"type": float, "metavar": "GB", "help": "for the boxes and their graph (default: 2)"},
    "--title": {"metavar": "TEXT", "help": "the document's title (default: the model file's)"},
    "--harvest": {"metavar": "EXPRESSION", "help": "the catch, as in h*x (default: the model file's)"},
    "--output": {"metavar": "FOLDER", "required": True, "help": "the folder to write into"},
    "--port": {"type": int, "metavar": "N", "help": "the port on 127.0.0.1 (default: 5006, or any free one)"},
    "--no-browser": {"action": "store_true", "help": "only print the address"},
    "--data": {"metavar": "FILE", "help": "write the arrays as a NumPy .npz file"},
    "--json": {"action": "store_true", "help": "print JSON in place of the table"},
    "--markdown": {"action": "store_true", "help": "print the table as Markdown"},
    "--latex": {"action": "store_true", "help": "print LaTeX"},
    "--steps": {"type": int, "metavar": "N", "help": "steps to measure over"},
    "--transient": {"type": int, "metavar": "N", "help": "steps to discard first"},
    "--keep": {"type": int, "metavar": "N", "help": "states to keep at each value (default: 200)"},
    "--carry": {
        "choices": ["up", "down", "both"],
        "help": "start each value where its neighbour ended, to show hysteresis",
    },
    "--branches": {"action": "store_true", "help": "lay the continued branches or curves over the figure"},
    "--count": {"type": int, "metavar": "N", "help": "how many exponents (default: 1)"},
    "--kind": {"choices": ["series", "portrait", "cobweb", "space_time", "pattern"], "help": "what to draw"},
    "--resolution": {"type": int, "metavar": "N", "help": "cells along each axis (default: 400)"},
    "--workers": {"type": int, "metavar": "N", "help": "threads to use (default: one a core)"},
    "--folder": {"metavar": "FOLDER", "help": "keep finished tiles here, and resume from them"},
    "--scheduler": {"metavar": "ADDRESS", "help": "run on the Dask cluster with this scheduler"},
}
_VALUES: dict[str, Any] = {
    "metavar": "NAME=LOW:HIGH[:COUNT]",
    "help": "a parameter, its range and how many values (default: 1000, or 400 a side)",
}
_PERIOD_OPTIONAL: dict[str, Any] = {"nargs": "?", "const": 0, "help": "prove that there are no others; K is the period"}
_DIAGRAM = (
    "--all --verbose --crises --prove --plot --variables --exponent --average --no-attractors --plot-graph --export "
    "--export-inside --export-max-period --export-regimes --seed"
)
_SWEEP = "--skeleton --plot --data --workers --folder --scheduler"
_GLOBAL = "--start --period --region --set --plot --save --export --json"
_GLOBAL_OPTIONS: dict[str, dict[str, Any]] = {
    "--kind": {"choices": ["stable", "unstable"], "required": True, "help": "which manifold"},
    "--start": {"required": True, "help": "a rough point of the saddle or repeller, in order or as x=0.5,y=1"},
    "--save": {"help": "save the result as JSON, for `continuation plot` and continuation.load"},
    "--export": {"help": "write the points (.csv)"},
}
# Changes to an option for some commands, keyed by the module or the function that runs them.
_OWN_OPTIONS: dict[str, dict[str, dict[str, Any]]] = {
    "sweeps": {"--vary": _VALUES},
    "questions": {
        "--export": {"help": "write the table (.csv)"},
        "--variable": {"help": "control through this variable (default: the first)"},
    },
    "noise:fluctuations": {
        "--vary": {"help": "a parameter and its window (default: none is varied)"},
        "--export": {"help": "write the table (.csv)"},
    },
    "noise:extinction_risk": {
        "--vary": _VALUES | {"help": "a parameter, its range and how many values (default: 41)"},
        "--steps": {"required": True, "help": "the length of a run"},
        "--export": {"help": "write the table (.csv)"},
    },
    "global_dynamics": _GLOBAL_OPTIONS,
    "diagrams:cycles": {"--certify": _PERIOD_OPTIONAL},
    "formulas:derive": {
        "--vary": {"metavar": "NAME[=LOW:HIGH]", "help": "the parameter to solve for, and a window to test in"},
        "--max-period": {"help": "2 adds the 2-cycles"},
        "--export": {"help": "write claims for `check` (.toml), or a document (.tex, .html, .txt)"},
    },
    "global_stability": {
        "--vary": {"help": "a parameter and its window (default: none is varied)"},
        "--region": {"help": "each variable's range of starts (default: the model file's)"},
        "--start": {"help": "a rough fixed point, in order or as x=0.5,y=1 (default: the model file's)"},
        "--time-limit": {"help": "give up after this long (default: 60)"},
    },
    "formulas:write_up": {"--certify": {"help": "certify up to period K (default: 1; 0 for none)"}},
}
# Each command: where it runs, what it does, its options, and an example.
_COMMANDS = {
    "explore": (
        "diagrams:explore",
        "what attracts, and every branch and bifurcation; with two --vary, every bifurcation curve",
        f"--vary --set --region --max-period --max-branches --circles --tongues --certify {_DIAGRAM} --save --json",
        "ricker_harvest --vary h=0.5:3 --plot diagram.png",
    ),
    "app": (
        "app:app",
        "explore in the browser",
        "--port --no-browser --vary --set --region",
        "ricker_harvest",
    ),
    "follow": (
        "branches:follow",
        "follow one branch of fixed points or cycles",
        "--vary --set --start --period --max-step --plot --variables --json",
        '"x\' = r*x*(1 - x)" --set r=2 --vary r=0.5:3.5 --start 0.5',
    ),
    "plot": (
        "diagrams:plot",
        "print, draw or export a saved diagram, manifold or list of orbits",
        f"{_DIAGRAM} --max-period",
        "diagram.json --plot diagram.pdf",
    ),
    "portrait": (
        "diagrams:portrait",
        "the state space: basins, attractors and cycles",
        "--region --set --start --max-period --resolution --manifolds --critical-curves --plot",
        "ricker_harvest --set h=0.98 --region x=0:2,y=0:3 --plot portrait.png",
    ),
    "cycles": (
        "diagrams:cycles",
        "list the cycles of one period",
        "--period --region --set --certify --plot --variables --json",
        "henon --period 7",
    ),
    "average": (
        "questions:average",
        "the long-run mean of an expression across a window, such as the yield, and its maximum",
        "--of --over-time --seed --skeleton --vary --set --region --max-period --plot --export --json",
        'ricker_harvest --of "h*x" --plot yield.png',
    ),
    "sensitivities": (
        "questions:sensitivities",
        "how the other parameters move a bifurcation",
        "--point --vary --set --region --max-period --plot --export --json",
        "ricker_harvest --point NS1",
    ),
    "invasions": (
        "questions:invasions",
        "who can invade whom, and whether the species coexist",
        "--region --set --seed --skeleton --plot --export --json",
        "leslie_gower_harvest --plot invasions.png",
    ),
    "gains": (
        "questions:gains",
        "the feedback gains that stabilise an orbit, through a variable or a parameter",
        "--start --period --variable --parameter --poles --set --plot --export --json",
        "ricker_harvest --set h=0.93 --start 0.53,1.27 --parameter h --plot gains.png",
    ),
    "fluctuations": (
        "noise:fluctuations",
        "variances and autocorrelations round a stable cycle; with --vary, along its branch",
        "--start --period --vary --set --plot --export --json",
        "noisy_harvest --vary H=0.1:0.4 --plot warning.png",
    ),
    "extinction-risk": (
        "noise:extinction_risk",
        "the probability that noise takes a population below a level; with --vary, against a parameter",
        "--below --steps --runs --seed --start --vary --set --plot --export --json --workers --folder --scheduler",
        "noisy_harvest --below x=0.05 --steps 100 --vary H=0.1:0.4 --plot risk.png",
    ),
    "manifold": (
        "global_dynamics:manifold",
        "the stable or unstable manifold of a saddle",
        f"--kind --length --preimages --critical-curves --variables {_GLOBAL}",
        "henon --kind unstable --start 0.6,0.2 --length 20 --plot manifold.png",
    ),
    "connections": (
        "global_dynamics:connections",
        "the homoclinic orbits of a planar saddle, or the heteroclinic ones to another",
        f"--target --target-period --length {_GLOBAL}",
        "henon --start 0.6,0.2 --plot tangle.png",
    ),
    "tangencies": (
        "global_dynamics:tangencies",
        "where such orbits are born as a parameter varies",
        f"--vary --target --target-period --length {_GLOBAL}",
        "henon --vary a=1.1:1.2 --start 0.6,0.2",
    ),
    "snap-back": (
        "global_dynamics:snap_back",
        "where a repeller first gets a homoclinic orbit",
        f"--vary {_GLOBAL}",
        "logistic --vary r=3.5:4 --start 0.7",
    ),
    "prove-global": (
        "global_stability:prove_global",
        "prove that every orbit from a region tends to one fixed point",
        "--region --start --vary --set --time-limit --memory-limit --plot --variables --json",
        "ricker --vary r=0.5:1.9 --region x=1e-6:20 --start 1",
    ),
    "derive": (
        "formulas:derive",
        "fixed points, stability conditions and bifurcation values as formulas",
        "--vary --set --region --max-period --time-limit --latex --export",
        "logistic_prey_harvest --vary a --export claims.toml",
    ),
    "write-up": (
        "formulas:write_up",
        "the whole analysis as LaTeX and HTML, with the script that makes it again",
        "--vary --set --region --max-period --certify --title --harvest --output",
        "ricker_harvest --vary h=0.5:3 -o paper",
    ),
    "check": (
        "files:check",
        "compare a model file's claims with computation",
        "--prove --json --markdown",
        "ricker_harvest",
    ),
    "models": ("files:models", "list the catalogue", "", ""),
    "show": ("files:show", "print a model as it was understood", "--set --latex", "model.ode"),
    "trajectory": (
        "sweeps:trajectory",
        "iterate one orbit",
        "--set --start --seed --skeleton --steps --transient --kind --max-period --plot --variables --data",
        "henon --steps 20000 --plot attractor.png",
    ),
    "orbit-diagram": (
        "sweeps:orbit_diagram",
        "where the orbit settles, against a parameter",
        f"--vary --set --start --transient --keep --seed --carry --branches --variables {_SWEEP}",
        "logistic --vary r=2.5:4:2000 --branches --plot orbits.png",
    ),
    "lyapunov": (
        "sweeps:lyapunov",
        "Lyapunov exponents at one point or, with --vary or --plot, on a line or a plane of parameters",
        f"--vary --set --start --steps --transient --count --seed --dimension --json {_SWEEP}",
        "henon --vary a=1:1.4 --count 2 --plot exponents.png",
    ),
    "rotation-number": (
        "sweeps:rotation_number",
        "the rotation number of an angle, at one point or, with --vary, on a line or a plane of parameters",
        f"--vary --set --start --variable --steps --transient {_SWEEP}",
        '"x\' = mod(x + w - sin(2*pi*x)/(2*pi), 1)" --vary w=0:1 --start 0.1 --plot staircase.png',
    ),
    "period-map": (
        "sweeps:period_map",
        "the kind of motion on a plane of parameters",
        f"--vary --set --start --steps --transient --max-period --branches {_SWEEP}",
        "henon --vary a=0:1.5 --vary b=-0.4:0.4 --plot periods.png",
    ),
    "basins": (
        "sweeps:basins",
        "the attractors, and which starts reach each",
        f"--region --set --start --resolution --transient {_SWEEP}",
        "henon --set a=1.07 --plot basins.png",
    ),
}


def build_parser() -> argparse.ArgumentParser:
    """The parser of the whole command."""
    parser = argparse.ArgumentParser(
        prog="continuation",
        description="Bifurcation analysis of discrete maps x -> f(x, p).",
        allow_abbrev=False,
        epilog="Exit status: 0 when done, 1 when a claim fails or nothing converged, 2 on bad input.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (run, purpose, flags, example) in _COMMANDS.items():
        command = commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            allow_abbrev=False,
            epilog=f"example:\n  continuation {name} {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        command.set_defaults(run=run, **dict.fromkeys(flag[2:].replace("-", "_") for flag in _OPTIONS))
        if name == "plot":
            command.add_argument("saved", metavar="SAVED", help="a file written by --save")
        elif name == "app":
            command.add_argument("model", metavar="MODEL", nargs="?", help=_MODEL)
        elif name != "models":
            command.add_argument(
                "model", metavar="MODEL", help="a .toml model file, or a catalogue name" if name == "check" else _MODEL
            )
        own = _OWN_OPTIONS.get(run) or _OWN_OPTIONS.get(run.split(":")[0], {})
        for flag in flags.split():
            command.add_argument(*["-o"] * (flag == "--output"), flag, **_OPTIONS[flag] | own.get(flag, {}))
    return parser


def parse(arguments: Sequence[str]) -> argparse.Namespace:
    """Parse the command line. A value such as -0.5,1 would look like a flag, so it is first joined to its option."""
    words: list[str] = []
    for word in arguments:
        if words and words[-1] in ("--start", "--target", "--poles") and re.match(r"-[\d.]", word):
            word = f"{words.pop()}={word}"
        words.append(word)
    return build_parser().parse_args(words)
