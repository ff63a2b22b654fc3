"""Modularity and its kin against enumeration, networkx and igraph."""

import csv
import json
from fractions import Fraction

import igraph
import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

from exactbalance import InputError, bench, modularity, score, verify
from tests.oracle import COUNTS, SEEDS, as_sets, random_case, sets_of_labels


def quality(case, labels, resolution=1, negative_resolution=None, cpm=False):
    """By the definitions, with an undirected tie as two arcs."""
    ties = [(u, v, Fraction(str(np.sign(w) if case.options.get("signs") else w))) for u, v, w in case.ties]
    arcs, resolution = ties + [(v, u, w) for u, v, w in ties] * (not case.directed), Fraction(str(resolution))
    total = sum(w for u, v, w in arcs if labels[u] == labels[v])
    if cpm:
        pairs = sum(size * (size - 1) for size in np.bincount(labels).tolist())
        return (total - resolution * pairs) / (2 - case.directed)
    for sign, factor in ((1, resolution), (-1, Fraction(str(negative_resolution or resolution)))):
        own = [(u, v, w) for u, v, w in arcs if sign * w > 0]
        for cluster in set(labels) if own else ():
            out, into = (sum(arc[2] for arc in own if labels[arc[end]] == cluster) for end in (0, 1))
            total -= factor * out * into / sum(w for *_, w in own)
    return total / sum(abs(w) for *_, w in arcs)


MODELS = [
    {},
    {"resolution": 0.6},
    {"resolution": 1.5, "negative_resolution": 0.25},
    {"cpm": True, "resolution": 0.3},
]


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_value_optima_and_certificate(model, tmp_path):
    @settings(max_examples=25)
    @given(SEEDS)
    def run(seed):
        case = random_case(seed, COUNTS[seed % 3], conditions=seed % 4 == 0, most_nodes=6)
        case.options.pop("alpha", None)
        case.ties.append((0, case.n - 1, 1))
        values = {sets_of_labels(row): quality(case, row.tolist(), **model) for row in case.admitted()}
        proof = None if seed % 4 == 0 else tmp_path / "proof.json"
        found = modularity(case.graph(), all=True, certificate=proof, **model, **case.keywords())
        if not values:
            assert found.status == "infeasible"
            return
        best = max(values.values())
        assert (found.status, found.modularity, found.bound) == ("optimal", float(best), float(best))
        assert set(map(as_sets, found.optima)) == {each for each, value in values.items() if value == best}
        if proof:
            verdict = verify(case.graph(), proof)
            assert (verdict.optimal, verdict.objective, verdict.bound) == (True, float(best), float(best))

    run()


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("resolution", [1, 0.5, 1.7])
def test_it_agrees_with_networkx_on_floats_and_loops(directed, resolution):
    graph, chance = nx.gnp_random_graph(16, 0.25, 1, directed), np.random.default_rng(1)
    graph.add_edges_from([(3, 3), (5, 5)])
    graph.add_node("alone")
    nx.set_edge_attributes(graph, {tie: chance.random() for tie in graph.edges}, "weight")
    found = modularity(graph, resolution=resolution)
    assert found.status == "optimal"
    assert found.modularity == pytest.approx(
        nx.community.modularity(graph, found.clusters, resolution=resolution)
    )
    assert not any("ignored" in note or "negative" in note for note in found.notes)
    yours = nx.community.louvain_communities(graph, seed=0)
    scored = score(graph, yours, criterion="modularity", resolution=resolution)
    assert scored.objective == pytest.approx(nx.community.modularity(graph, yours, resolution=resolution))
    assert scored.gap == pytest.approx(found.modularity - scored.objective)


def test_it_agrees_with_igraphs_own_exact_method():
    graph = igraph.Graph.from_networkx(nx.gnp_random_graph(20, 0.2, 3))
    assert modularity(graph).modularity == pytest.approx(graph.community_optimal_modularity().modularity)


def test_a_diagonal_is_left_out_and_counts_above_ties_keep_their_signs(write):
    path = nx.path_graph(4)
    assert modularity(nx.to_numpy_array(path) + np.eye(4)).modularity == modularity(path).modularity
    assert modularity(write("4 3\n1 2 1\n2 3 1\n3 4 1\n", "a.txt")).modularity == modularity(path).modularity


def test_a_limit_gives_a_bound_from_above():
    found = modularity(nx.gnp_random_graph(150, 0.08, 1), time_limit=0.2)
    assert found.status == "feasible"
    assert 0 < found.modularity < found.bound < 1
    assert "at most" in found._summary()


def test_girvan_and_newman_fall_short_on_the_karate_club():
    methods = ["girvan-newman", "louvain", "leiden", "annealing"]
    rows = bench("karate", criterion="modularity", heuristic=methods, runs=3, workers=1).rows
    graph = nx.Graph(list(nx.karate_club_graph().edges))
    theirs = max(nx.community.modularity(graph, level) for level in nx.community.girvan_newman(graph))
    assert rows[0].optimum == pytest.approx(0.419790, abs=1e-6)
    assert rows[0].mean_gap == pytest.approx(rows[0].optimum - theirs)
    assert all(row.proven and 0 <= row.mean_gap < rows[0].mean_gap for row in rows[1:])


def test_the_reference_values(shared):
    with (shared / "modularity/optima.csv").open(newline="") as file:
        for row in csv.DictReader(file):
            if row["file"] in ("dolphins.csv", "football.csv", "polbooks.csv"):
                found = modularity(shared / "modularity" / row["file"])
                assert (found.status, f"{found.modularity:.6f}") == ("optimal", row["modularity"])


@pytest.mark.parametrize(
    "change", [{"resolution": "1/2"}, {"cpm": True}, {"kind": "maxcut"}, {"max_k": 2}], ids=str
)
def test_a_certificate_does_not_pass_for_another_problem(change, tmp_path):
    graph, path = nx.ring_of_cliques(3, 3), tmp_path / "proof.json"
    modularity(graph, certificate=path)
    stored = json.loads(path.read_text())
    assert (stored["format_version"], verify(graph, path).optimal) == (2, True)
    path.write_text(json.dumps(stored | {"problem": stored["problem"] | change}))
    assert not verify(graph, path).valid


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (nx.empty_graph(3), {}, "no ties"),
        (nx.path_graph(3), {"cpm": True}, "takes one --resolution"),
        (nx.path_graph(3), {"resolution": float("nan")}, "must be a number"),
        (nx.path_graph(5001), {}, "5,000 nodes at most"),
    ],
)
def test_refusals(data, options, cause):
    with pytest.raises(InputError, match=cause):
        modularity(data, **options)
