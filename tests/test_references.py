"""The reference values, all on default settings."""

import math

import numpy as np
import pytest
from support import each_case, matches, model_of

import continuation as ct


@each_case("branches")
def test_branch(case):
    found = ct.follow(model_of(case), case["vary"], start=case["start"], period=case["period"]).bifurcations
    assert len(found) == len(case["expected"])
    for wanted in case["expected"]:
        (point,) = matches(found, wanted, case["vary"])
        ((name, exact),) = wanted["parameters"].items()
        assert abs(point.parameters[name] - exact) <= point.error < 1e-8 * np.ptp(case["vary"][name])
        if "coefficient" not in wanted:
            continue
        coefficient = wanted["coefficient"][np.linalg.norm(np.array(wanted["orbit"]) - point.state, axis=1).argmin()]
        assert point.coefficient == pytest.approx(coefficient, rel=1e-7, abs=0)
        sign = {"flip": 1, "neimark_sacker": -1, "fold": 0}[wanted["kind"]] * np.sign(coefficient)
        assert point.criticality == {1: "supercritical", -1: "subcritical", 0: None}[sign]
        proof = ct.prove(point)
        assert proof.interval[0] <= exact <= proof.interval[1] < proof.interval[0] + 1e-10 * np.ptp(case["vary"][name])
        assert proof.criticality == point.criticality
        assert proof.coefficient == pytest.approx((coefficient, coefficient), rel=1e-9, abs=0)


@each_case("diagrams")
def test_diagram(case):
    diagram = ct.explore(model_of(case), case["vary"], region=case["region"], max_period=case["max_period"])
    for wanted in case["expected"]:
        assert len(matches(diagram.bifurcations, wanted, case["vary"])) == case["expected"].count(wanted)
    assert {point.label for point in diagram.bifurcations} <= set(diagram.graph)


@each_case("cycles")
def test_cycle_counts(case):
    assert {k: len(ct.find_cycles(model_of(case), int(k), region=case["region"])) for k in case["counts"]} == case[
        "counts"
    ]


@each_case("curves")
def test_curve(case):
    origin = ct.locate(model_of(case), case["kind"], next(iter(case["vary"])), start=case["start"])
    found = ct.follow_bifurcation(origin, case["vary"]).bifurcations
    for wanted in case["expected"]:
        (point,) = matches(found, wanted, case["vary"], 1e-6)
        assert {name: point.coefficients[name] for name in wanted["coefficients"]} == pytest.approx(
            wanted["coefficients"], rel=1e-4
        )


@each_case("circles")
def test_circle(case):
    origin = ct.locate(model_of(case), "neimark_sacker", next(iter(case["at"])), start=case["start"])
    circle, angles = ct.invariant_circle(origin, case["at"]), np.linspace(0, 2 * math.pi, 101)
    assert circle.rotation_number == pytest.approx(case["rotation_number"], abs=1e-8)
    assert np.ptp(circle(angles)[:, 0]) > 0.05
    images = [model_of(case).with_parameters(case["at"])(state) for state in circle(angles)]
    np.testing.assert_allclose(images, circle(angles + 2 * math.pi * circle.rotation_number), atol=1e-9, rtol=0)
    assert circle.stable == (case["name"] != "repelling")


@each_case("inputs")
def test_input(case, tmp_path):
    def read():
        if "suffix" not in case:
            return ct.Map(case["text"], case["parameters"])
        path = tmp_path / f"model{case['suffix']}"
        path.write_bytes(case["text"].encode(case.get("encoding", "utf-8")))
        return ct.load_model(path)

    if "error" in case:
        with pytest.raises(ct.ModelError, match=f"(?i){case['error']}"):
            read()
    else:
        np.testing.assert_allclose(read()(case["at"]), case["image"], rtol=1e-12)
