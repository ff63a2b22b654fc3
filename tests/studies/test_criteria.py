"""`score` and `bench` under each criterion."""

import json
from functools import partial

import dimod
import networkx as nx
import numpy as np
import pytest

import exactbalance
from exactbalance import InputError, bench, score
from exactbalance.instances import generate
from tests.cli.test_commands import run

MATRIX = np.triu(np.random.default_rng(3).integers(-5, 6, (9, 9)))
CASES = {
    "blockmodel": ({"k": 3}, "objective"),
    "modularity": ({"resolution": 0.8}, "modularity"),
    "coalitions": ({"sizes": range(1, 10)}, "energy"),
    "ising": ({"fields": 1.5}, "energy"),
    "qubo": ({"maximise": True}, "energy"),
    "maxcut": ({}, "cut"),
}


@pytest.mark.parametrize("name", CASES)
def test_score_and_bench_agree_with_the_criterions_own_function(name, tmp_path):
    options, key = CASES[name]
    best = getattr(exactbalance, name)(MATRIX, **options)
    (tmp_path / "best.json").write_text(json.dumps(best.to_dict()))
    for given in (best, tmp_path / "best.json"):
        scored = score(MATRIX, given, criterion=name, **options)
        assert (scored.objective, scored.optimum, scored.gap, scored.proven) == (
            *[getattr(best, key)] * 2,
            0,
            True,
        )
    poor = [node % options.get("k", 2) for node in range(9)]
    scored = score(MATRIX, poor, criterion=name, **options)
    assert scored.gap == pytest.approx(abs(scored.objective - scored.optimum))
    assert scored.gap > 0
    assert len(scored.to_dataframe()) == 9
    assert scored.plot().axes

    own = "relocation,restarts=20" if name == "blockmodel" else "tabu"
    asked = {
        "criterion": name,
        "heuristic": {"poor": lambda network: poor, "own": own},
        "workers": 1,
        **options,
    }
    for runs in (2, 3):  # The second study resumes the first.
        rows = bench(MATRIX, runs=runs, save=tmp_path / "study.jsonl", **asked).rows
        assert [(row.optimum, row.runs, row.success_rate) for row in rows] == [
            (scored.optimum, runs, rate) for rate in (0, 1)
        ]
        assert rows[0].mean_gap == pytest.approx(scored.gap)


@pytest.mark.parametrize("state", [[1, 1], [0, 0], [1, 0], [0, 1], [-1, 1]])
def test_which_side_is_up_matters(state):
    x = np.maximum(state, 0)
    assert score([[3, -4], [0, -2]], state, criterion="qubo").objective == x @ [[3, -4], [0, -2]] @ x


def test_a_function_gets_the_data_as_it_was_read():
    seen = []
    bench(
        MATRIX,
        criterion="qubo",
        heuristic=lambda network: seen.append(network.to_numpy()) or [0] * 9,
        runs=1,
        workers=1,
    )
    bench(
        nx.path_graph(3),
        criterion="modularity",
        resolution=2,
        heuristic=lambda network, resolution: seen.append((network.to_numpy().sum(), resolution)) or [0] * 3,
        runs=1,
        workers=1,
    )
    assert (seen[0] == MATRIX).all()
    assert seen[1] == (4, 2)


@pytest.mark.parametrize("name", ["balance", "coalitions", "ising", "qubo", "maxcut"])
def test_a_sampler_is_given_the_criterion(name):
    samplers = [dimod.ExactSolver, dimod.ExactSolver(), partial(dimod.RandomSampler().sample, num_reads=1)]
    options = CASES.get(name, ({"max_k": 2},))[0]
    rows = bench(MATRIX, criterion=name, heuristic=samplers, runs=4, workers=1, **options).rows
    assert [row.success_rate for row in rows[:2]] == [1, 1]
    assert rows[2].mean_gap > 0


def test_a_sampler_by_name_runs_in_workers(write):
    path = write("# vartype=SPIN\n0 0 1\n0 1 1\n1 2 1\n0 2 1\n", "a.coo")
    sampler = "dimod:SimulatedAnnealingSampler,num_reads=3,num_sweeps=50"
    outcome = run(
        "bench", path, "--criterion", "ising", "--heuristic", sampler, "--runs", 3, "--workers", 2, "--json"
    )
    (row,) = json.loads(outcome.stdout)["rows"]
    assert (row["optimum"], row["runs"], row["criterion"], row["seconds_to_optimum"] > 0) == (
        -2,
        3,
        "ising",
        True,
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"heuristic": "tabu", "resolution": 2}, "--resolution belongs to --criterion modularity"),
        ({"heuristic": "tabu", "criterion": "maxcut", "alpha": 0.5}, "--alpha belongs to"),
        ({"heuristic": "tabu", "criterion": "ising", "k": 3}, "takes no --k"),
        ({"heuristic": "tabu", "criterion": "potts"}, "--criterion must be one of"),
        ({"heuristic": "leiden"}, "needs --criterion modularity"),
        ({"heuristic": "local-triad", "criterion": "maxcut"}, "dynamics"),
        ({"heuristic": "tabu", "criterion": "blockmodel", "k": 2}, "relocation does"),
        ({"heuristic": "dimod:RandomSampler,reads=3"}, "no setting 'reads'"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(InputError, match=cause):
        bench(generate("complete", nodes=5), **options)
