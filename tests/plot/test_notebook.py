"""Every result has a table, a data frame and a picture."""

import inspect
import json

import pytest

import exactbalance as eb
from exactbalance import heuristics
from exactbalance.model.view import Viewable

TIES = [
    ("<b>", "<b>", 1),
    ("<b>", "x", 2),
    ("x", "y", -1),
    ("y", "<b>", 1),
    ("y", "z", 3),
    ("z", "x", -2),
    ("z", "<b>", -2),
]


def verdict(network):
    eb.solve(network, certificate="proof.json")
    return eb.verify(network, "proof.json")


# How each is made, a column of its frame, and its number of rows.
ANSWERS = {
    "Result": (eb.solve, "cluster", 4),
    "Step": (lambda data: eb.series([data, data]).results[0], "cluster", 4),
    "Score": (lambda data: eb.score(data, ["a", "a", "a", "b"]), "best_cluster", 4),
    "Sweep": (lambda data: eb.sweep(data, k=[1, 2]), "objective", 2),
    "Description": (eb.describe, "unbalanced_triads", 4),
    "Study": (lambda data: eb.bench(data, heuristic="tabu", runs=2, workers=1, cache=False), "mean_gap", 1),
    "Simulation": (lambda data: eb.simulate("constrained-triad", data), "step", None),
    "Ensemble": (lambda data: eb.simulate("constrained-triad", data, runs=2), "outcome", 2),
    "Evolution": (heuristics.constrained_triad, "step", None),
    "Found": (heuristics.tabu, "cluster", 4),
    "Alignment": (eb.coalitions, "frustration", 4),
    "GroundState": (lambda data: eb.ising(data, fields=0.5), "spin", 4),
    "Assignment": (lambda _: eb.qubo({("<b>", "<b>"): -1, ("<b>", "c"): 2}), "value", 2),
    "Cut": (eb.maxcut, "cluster", 4),
    "Communities": (eb.modularity, "cluster", 4),
    "Blockmodel": (lambda data: eb.blockmodel(data, k=2), "cluster", 4),
    "Landscape": (eb.landscape, "basin", None),
    "Jams": (lambda _: eb.jammed(9), "negative_ties", 1),
    "Verdict": (verdict, "cluster", 4),
    "Conversion": (lambda data: eb.convert(data, source="network", target="qubo"), "weight", None),
    "Series": (lambda data: eb.series([data, data]), "balance", 2),
    "Significance": (lambda data: eb.significance(data, samples=3, workers=1), "objective", 3),
    "Firmness": (eb.firmness, "cost", 4),
}


def test_every_result_class_is_tried():
    classes = [
        each
        for module in (eb, heuristics)
        for name in module.__all__
        if inspect.isclass(each := getattr(module, name))
    ]
    assert {
        each.__name__ for each in classes if hasattr(each, "to_dict") or issubclass(each, Viewable)
    } <= set(ANSWERS)


@pytest.mark.parametrize("name", ANSWERS)
def test_a_table_a_frame_and_a_picture(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make, column, length = ANSWERS[name]
    answer = make(eb.read(TIES, format="edges"))
    assert type(answer).__name__ == name
    html = answer._repr_html_()
    assert "<table>" in html
    assert "<b>" not in html
    assert "ignored 1 loop" in html or name in (
        "Study",
        "Evolution",
        "Jams",
        "Conversion",
        "Assignment",
        "Communities",
    )
    assert (rows := len(answer.to_dataframe()[column]))
    assert length in (None, rows)
    assert all(ax.has_data() for ax in answer.plot().axes)
    if hasattr(answer, "to_dict"):
        assert '"_' not in json.dumps(answer.to_dict())


def test_a_figure_shows_itself_and_an_empty_result_has_none():
    assert eb.describe("sample:village").plot(dpi=30)._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(eb.InputError, match="nothing to draw"):
        eb.solve("sample:village", k=3, min_size=5).plot()
