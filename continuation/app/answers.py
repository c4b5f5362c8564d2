"""Answers to the questions beside the diagram, as HTML. Each function runs in a second process."""

from base64 import b64encode
from collections.abc import Mapping
from html import escape
from typing import Any

import numpy as np

import continuation as ct
from continuation.app.jobs import Mark, Request, diagram_of
from continuation.app.narrow_tables import for_the_page
from continuation.app.scenes import Range, Scene, scene_of
from continuation.app.wording import plain_words, values_text

At = Mapping[str, float]
_SCARCE = 1e6  # a region without extinction starts at its top divided by this
_PROOF_SECONDS, _DPI = 30.0, 110


def _answer(result: Any, axes: Any = None, at: At | None = None) -> str:
    """The values at which a result holds, its table, and its figure."""
    place = values_text((at or {}).items())
    html = f"<p>At {escape(place)}:</p>" * bool(place) + (
        for_the_page(result._repr_html_()) if result is not None else ""
    )
    if axes is None:
        return html
    from continuation.plots.saving import figure_bytes

    axes.figure.set_size_inches(5.2, min(6.5, 1.4 + 1.9 * len(axes.figure.axes)))
    picture = b64encode(figure_bytes(axes.figure, "png", _DPI)).decode()
    return html + f'<img alt="The figure of this answer" style="width:100%" src="data:image/png;base64,{picture}">'


def _require_one(request: Request, what: str) -> None:
    if len(request.vary) != 1:
        raise ct.ModelError(f"{what} is along one parameter.", 'Set the second one to "none".')


def _stable_point(request: Request, at: At) -> ct.Cycle:
    """The stable fixed point at these values that has the most species."""
    found = ct.find_cycles(request.model(at), 1, region=dict(request.region))
    if not (stable := [each for each in found if each.stable]):
        raise ct.ModelError(
            "No stable fixed point was found at these values.", "Click the diagram where a solid black line is."
        )
    return max(stable, key=lambda each: np.count_nonzero(~np.isclose(each.state, 0)))


def mean(request: Request, expression: str) -> str:
    _require_one(request, "A mean")
    if not expression.strip():
        raise ct.ModelError("Type an expression in the model's names, such as h*x for the yield.")
    found = diagram_of(request).average(expression, seed=request.seed)
    return _answer(found, found.plot())


def invasions(request: Request, at: At) -> str:
    found = ct.invasions(request.model(at), region=dict(request.region), seed=request.seed)
    return _answer(found, found.plot(), at)


def global_stability(request: Request, at: At) -> str:
    """Prove that the stable fixed point attracts the region, apart from the states that lack one of its species."""
    point = _stable_point(request, at)
    region = {
        name: (high / _SCARCE if low == 0 and not np.isclose(value, 0) else low, high)
        for (name, (low, high)), value in zip(request.region, point.state, strict=True)
    }
    try:
        proof = ct.prove_global(request.model(at), region, start=point.state, time_limit=_PROOF_SECONDS, progress=False)
    except ct.ProofError as error:
        reason = str(error).replace("Raise it, or narrow the region or the window", "Narrow the region")
        raise ct.ProofError(f"At {values_text(at.items())}: {reason} The region is set on the left.") from None
    return _answer(proof, proof.plot(), at)


def noise(request: Request, at: At, variable: str) -> str:
    """The noisy orbits behind the branches, and the fluctuations round the stable fixed point if there is one."""
    if not request.model().noisy:
        raise ct.ModelError("This model has no noise.", "Add a random term to the equations, such as normal(0, s).")
    _require_one(request, "The picture of the noise")
    axes = diagram_of(request).plot(variables=[variable], noise=True, seed=request.seed, max_period=2)
    try:
        start = _stable_point(request, at).state
    except ct.ModelError:
        return _answer(None, axes)
    return _answer(ct.fluctuations(request.model(at), start=start), axes, at)


def _point(request: Request, mark: Mark) -> ct.Bifurcation:
    """The diagram's own point, so that it has the label and the numbers that the page shows."""
    return diagram_of(request)[mark.label]


def curve(request: Request, mark: Mark, second: str, window: Range) -> tuple[Scene, str]:
    found = ct.follow_bifurcation(_point(request, mark), dict(request.vary) | {second: window})
    return scene_of(found), _answer(found)


def proof(request: Request, mark: Mark) -> str:
    return _answer(ct.prove(_point(request, mark)))


def sensitivities(request: Request, mark: Mark) -> str:
    return _answer(_point(request, mark).sensitivities)


def formula(request: Request, mark: Mark) -> str:
    """Return as HTML the formula that gives this point's value, or else those of its kind that have no closed form."""
    ((name, window),), period = request.vary, mark.period
    if period > 2:
        raise ct.ModelError("Formulas are derived for fixed points and 2-cycles. Choose a point of one of those.")
    derived = ct.derive(request.model(), name, max_period=period, window=window, region=request.box)
    own = [each for each in derived.bifurcations if (each.kind, each.period) == (mark.kind, period)]

    def gives(value: Any) -> bool:
        number = complex(value.subs({symbol: mark.parameters[symbol.name] for symbol in value.free_symbols}))
        return bool(np.isclose(number, mark.parameters[name]))

    shown = [each for each in own if each.value is not None and gives(each.value)] or [
        each for each in own if each.value is None
    ]
    if not shown:
        raise ct.ConvergenceError(f"No formula was found for this point. {plain_words('; '.join(derived.notes))}")
    return "".join(each._repr_html_() for each in shown)
