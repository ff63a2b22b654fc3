"""The conventions that decide what counts as a tie."""

import pytest

from exactbalance import read, solve


@pytest.mark.parametrize(
    ("text", "options", "directed", "total"),
    [
        (",a,b\na,0,-2\nb,-2,0", {}, False, 2),
        (",a,b\na,0,-2\nb,-2,0", {"directed": True}, True, 4),
        (",a,b\na,0,-2\nb,0,0", {}, False, 2),
        (",a,b\na,0,-2\nb,-3,0", {}, True, 5),
        (",a,b\na,0,-2\nb,-3,0", {"undirected": True}, False, 2.5),
        (",a,b,c\na,0,-2,0\nb,0,0,-1\nc,-1,0,0", {}, True, 4),
        (",a,b,c\na,0,-2,0\nb,0,0,-1\nc,-1,0,0", {"undirected": True}, False, 4),
        ("a,b,-1\nb,c,-1\nc,a,-1", {}, False, 3),
        ("a,b,-1\na,b,-1\na,b,1", {}, False, 2),
        ("a,b,-1\nb,a,-1\nb,c,-1\nc,b,-1", {}, False, 2),
        ("a,b,-1\nb,a,-1\nb,c,-1", {}, True, 3),
        ("a,b,-1\na,b,-1\nb,a,-1", {}, True, 3),
        ("a,b,-1\na,b,-2\nb,a,-2\nb,a,-1", {}, False, 3),
    ],
)
def test_direction(write, text, options, directed, total):
    """In one cluster, W is the weight of every negative tie that counts."""
    result = solve(write(text), k=1, **options)
    assert (result.directed, result.objective) == (directed, total)
    assert ("undirected" not in result.reading) == directed


def test_direction_is_decided_before_signs(write):
    assert solve(write(",a,b\na,0,-2\nb,-3,0"), k=1, signs=True).objective == 2


def test_alpha_counts_an_undirected_tie_twice(write):
    result = solve(write("a,b,-3\nb,c,1"), k=1, alpha=0.25)
    assert (result.objective, result.negative_within) == (1.5, 3)


def test_loops_are_ignored_with_a_note_and_isolates_kept(write):
    result = solve(write("a,a,-5\nb,c,1\nd,e,0"), k=1)
    assert (result.objective, result.clusters) == (0, [["a", "b", "c", "d", "e"]])
    assert "1 loop" in result.notes[0]


def test_a_matrix_that_misses_symmetry_by_rounding_says_so():
    network = read([[0, 0.1 + 0.2], [0.3, 0]])
    assert network.directed
    assert "--undirected" in network.notes[0]
