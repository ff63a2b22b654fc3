"""QUBO and max-cut against enumeration, under each convention."""

import json
from fractions import Fraction
from itertools import product

import dimod
import numpy as np
import pandas as pd
import pytest
from dimod.serialization import coo
from hypothesis import given, settings
from scipy import io, sparse

from exactbalance import InputError, convert, ising, maxcut, qubo, read, verify
from tests.cli.test_commands import run
from tests.oracle import SEEDS, as_sets, complete_signs, random_case, sets_of_labels


def total(terms, state):
    return sum(
        Fraction(str(weight)) * state[u] * (1 if u == v else state[v]) for (u, v), weight in terms.items()
    )


@settings(max_examples=60)
@given(seed=SEEDS)
def test_value_optima_and_certificate(seed, tmp_path_factory):
    case, proof = random_case(seed, "free", most_nodes=7), tmp_path_factory.getbasetemp() / "qubo.json"
    terms = {(node, node): 0 for node in range(case.n)} | {(u, v): weight for u, v, weight in case.ties}
    spin, maximise = seed % 3 == 0, seed % 4 == 0
    values = {
        x: total(terms, [2 * each - 1 for each in x] if spin else x) for x in product((0, 1), repeat=case.n)
    }
    best = (max if maximise else min)(values.values())
    found = qubo(terms, convention="spin" if spin else None, maximise=maximise, all=True, certificate=proof)
    assert (found.status, found.energy, found.bound, found.complete) == (
        "optimal",
        float(best),
        float(best),
        True,
    )
    assert sorted(tuple(each.values()) for each in found.optima) == [x for x in values if values[x] == best]
    assert total(terms, found.spins or found.variables) == best
    verdict = verify(terms, proof)
    assert (verdict.optimal, verdict.objective, verdict.bound) == (True, float(best), float(best))


@settings(max_examples=60)
@given(seed=SEEDS)
def test_cuts(seed, tmp_path_factory):
    case = random_case(seed, ("k", "max_k")[seed % 2], conditions=seed % 3 == 0, most_nodes=7)
    case.options.pop("alpha", None)
    ties = [(u, v, Fraction(str(np.sign(w) if case.options.get("signs") else w))) for u, v, w in case.ties]
    cuts = {sets_of_labels(row): sum(w for u, v, w in ties if row[u] != row[v]) for row in case.admitted()}
    proof = tmp_path_factory.getbasetemp() / "cut.json" if seed % 3 else None
    found = maxcut(case.graph(), all=True, certificate=proof, **case.keywords())
    assert found.status == ("optimal" if cuts else "infeasible")
    if cuts:
        best = max(cuts.values())
        assert found.cut == found.bound == float(best)
        assert set(map(as_sets, found.optima)) == {each for each, cut in cuts.items() if cut == best}
    if proof:
        verdict = verify(case.graph(), proof)
        assert (verdict.optimal, verdict.objective) == (True, found.cut)


# Over x1 and x2, the four states have 0, 3, -2 and 3 - 2 - 4 = -3; or -7, if the pair counts twice.
ROWS = "1 1 3\n2 2 -2\n1 2 -4\n"


@pytest.mark.parametrize(
    ("text", "name", "convention", "energy", "said"),
    [
        (f"c two\np qubo 0 9 2 1\nc nodes\n{ROWS}", "a.txt", None, -3, "qbsolv; 2 binary"),
        (f"# vartype=BINARY\n{ROWS}", "a.txt", None, -3, "counts once"),
        (f"# vartype=SPIN\n{ROWS}", "a.coo", None, -5, "2 spins"),
        (ROWS, "a.coo", "binary", -3, "minimised"),
        (ROWS, "a.coo", "spin", -5, "2 spins"),
        (ROWS, "a.qubo", None, -3, "counts once"),
        (f"2 3\n{ROWS}", "a.sparse", None, -7, "counts twice"),
        (f"# MQLib\n2 3\n# terms\n{ROWS}", "a.txt", "mqlib", 3, "maximised"),
        (f"2 3\n{ROWS}", "a.bq", "biqmac", -7, "counts twice"),
        (f"2 3\n{ROWS}", "a.bq", "binary", -3, "counts once"),
        (f"2 4\n{ROWS}2 1 -4\n", "a.sparse", None, -7, "both orders of a pair add up"),
        ("i,j,value\n" + ROWS.replace(" ", ","), "a.csv", None, -3, "counts once"),
        ("3,-4\n0,-2\n", "a.csv", None, -3, "counts once"),
        (",a,b\na,3,-4\nb,-4,-2\n", "a.csv", None, -7, "both orders of a pair add up"),
    ],
)
def test_files_and_their_conventions(text, name, convention, energy, said, write, tmp_path):
    path, proof = write(text, name), tmp_path / "proof.json"
    found = qubo(path, convention=convention, certificate=proof)
    assert (found.energy, said in found.reading) == (energy, True)
    assert not any("loop" in note or "negative" in note for note in found.notes)
    assert verify(path, proof).objective == energy
    if convention != "mqlib" and not name.endswith(".csv"):
        assert ising(path, convention=convention).energy == energy


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        (f"2 3\n{ROWS}", "a.txt", "--convention biqmac.*--convention mqlib"),
        ("2 1\n1 2 5\n", "a.txt", "--convention"),
        (ROWS, "a.coo", "--convention binary or --convention spin"),
        (f"2 4\n{ROWS}", "a.sparse", "line 1: this promises 4 terms, but there are 3"),
        (f"1 3\n{ROWS}", "a.sparse", "line 3: '2' is not a node"),
        (f"p qubo 0 3 2 1\n{ROWS}1 2\n", "a.qubo", "line 5: expected two variables"),
        ("# vartype=SPIN\n0 1 x\n", "a.coo", "line 2"),
        ("# vartype=SPIN\n", "a.coo", "no terms"),
    ],
)
def test_a_file_that_cannot_tell_is_asked_about(text, name, cause, write):
    with pytest.raises(InputError, match=cause):
        qubo(write(text, name))


def test_matrices_in_memory_and_in_matrix_market(tmp_path):
    matrix = np.array([[3, -4], [-4, -2]])
    io.mmwrite(tmp_path / "q.mtx", sparse.coo_array(matrix))
    forms = (
        matrix,
        matrix.tolist(),
        sparse.csr_array(matrix),
        pd.DataFrame(matrix, ["a", "b"], ["a", "b"]),
        tmp_path / "q.mtx",
    )
    assert [qubo(form).energy for form in forms] == [-7] * 5
    for data, cause in (
        (read(matrix), "without its diagonal"),
        (np.diag([1, np.nan]), "not a finite number"),
    ):
        with pytest.raises(InputError, match=cause):
            qubo(data)


@pytest.mark.parametrize("vartype", ["BINARY", "SPIN"])
def test_a_dimod_model_scores_its_answers_itself(vartype, write, tmp_path):
    model = dimod.generators.gnp_random_bqm(
        9, 0.6, vartype, random_state=1, bias_generator=lambda n: np.arange(n) % 7 - 3.25
    )
    least = dimod.ExactSolver().sample(model).first.energy
    one, other = qubo(model), ising(model, certificate=tmp_path / "proof.json")
    assert one.energy == other.energy == least == verify(model, tmp_path / "proof.json").objective
    assert model.energy(one.spins or one.variables) == model.energy(other.variables or other.spins) == least
    assert ising(write(coo.dumps(model, vartype_header=True), "a.coo")).energy == least - model.offset
    model.offset += 1
    assert "another convention" in verify(model, tmp_path / "proof.json").failure


def test_dicts_and_conversions():
    couplings, fields = {("a", "b"): 1, ("b", "c"): -2}, {"a": 0.5, "d": -1}
    found = ising(couplings, fields=fields)
    assert (found.energy, found.spins) == (-4.5, {"a": 1, "b": 1, "c": -1, "d": -1})
    for form, function, key in (
        ("ising", ising, "energy"),
        ("qubo", qubo, "energy"),
        ("maxcut", maxcut, "cut"),
    ):
        restated = convert(couplings, source="ising", fields={"a": 0.5}, target=form)
        assert restated.scale * getattr(function(restated), key) + restated.constant == -3.5
    with pytest.raises(InputError, match="target='qubo'"):
        qubo(restated)


def test_a_rudy_file_shows_its_cut(write):
    outcome = run("maxcut", write("# a triangle\n3 3\n1 2 5\n2 3 4\n1 3 -1\n", "a.mc"))
    assert "Cut = 9" in outcome.stdout
    assert "revers" not in outcome.output


def test_spins_are_in_natural_order_and_progress_is_in_h(write):
    path = write("".join(f"s{node},s{node - 1},{(-1) ** node}\n" for node in range(11, 1, -1)) + "s1,s11,1\n")
    outcome = run("ising", path, "--all")
    assert ", ".join(f"s{node}" for node in range(1, 12)) in outcome.stdout
    glass = write("\n".join(",".join(map(str, row)) for row in complete_signs(34)), "glass.csv")
    outcome = run("ising", glass, "--verbose", "--engine", "sdp", "--json")
    assert f"best H {json.loads(outcome.stdout)['energy']}," in outcome.stderr
    assert " W " not in outcome.stderr


def test_a_limit_bounds_a_cut_from_above(write):
    matrix = np.triu(np.random.default_rng(0).integers(0, 2, (150, 150)), 1)
    outcome = run(
        "maxcut", write("\n".join(",".join(map(str, row)) for row in matrix)), "--time-limit", 0.1, "--json"
    )
    found = json.loads(outcome.stdout)
    assert (outcome.exit_code, found["status"]) == (3, "feasible")
    assert matrix.sum() / 2 < found["cut"] < found["bound"] <= matrix.sum()


def test_biq_macs_own_file(shared):
    assert qubo(shared / "formats/optimisation/bqp50-3.sparse").energy == -4626


@pytest.mark.parametrize("penalty", [10**7, 10**9, 1e12, 1e7 * 2**0.5])
@pytest.mark.parametrize("costs", [(-1, -5, -3, -2), (-1 / 7, -2 / 3, -1 / 3, -0.1)])
@pytest.mark.parametrize("groups", [1, 9])
def test_penalties_do_not_hide_the_costs(penalty, costs, groups, tmp_path):
    terms = {(4 * group + at,) * 2: cost for group in range(groups) for at, cost in enumerate(costs)}
    terms |= {(u, v): penalty for u in range(4 * groups) for v in range(u) if u // 4 == v // 4}
    found = qubo(terms, all=True, certificate=tmp_path / "proof.json")
    assert found.status == "optimal"
    assert found.optima == [{node: int(node % 4 == 1) for node in range(4 * groups)}]
    assert found.tolerance <= 1e-6 * abs(found.energy)
    assert verify(terms, tmp_path / "proof.json").tolerance <= 1e-6 * abs(found.energy)


def test_a_certificate_may_not_take_its_tolerance_from_penalties(tmp_path):
    terms = {(0, 0): -1, (1, 1): -2, (2, 2): -3} | dict.fromkeys([(0, 1), (0, 2), (1, 2)], 10**9)
    qubo(terms, certificate=(path := tmp_path / "proof.json"))
    path.write_text(json.dumps(json.loads(path.read_text()) | {"tolerance": 2}))
    assert "a millionth of the objective" in verify(terms, path).failure
