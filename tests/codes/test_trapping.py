"""Trapping sets, against a test of every subset and against published counts."""

import itertools
import re
from collections import defaultdict
from contextlib import nullcontext

import numpy as np
import pytest
import scipy.linalg

import isildpc as il
from isildpc.codes.graph import set_search
from isildpc.codes.graph.harmful_sets import class_count, orbit_lift, small_sets
from isildpc.codes.graph.large_sets import large_sets
from tests.codes.shifts import array_matrix, tanner_matrix
from tests.reference import REFERENCE

TANNER = il.Code(tanner_matrix())
PUBLISHED = {
    "Tanner": TANNER,
    "array 3,13,13": il.Code(array_matrix(3, 13, 13)),
    "array 3,19,19": il.Code(array_matrix(3, 19, 19), lift=19),
}
ETHERNET = "alist/10GBPS-ETHERNET_1723_2048.alist"


def class_of(matrix, columns):
    """(a, b) by the definition, or None if the set is not leafless, elementary and connected."""
    part = matrix[:, list(columns)]
    hits = part.sum(axis=1)
    links = part[hits == 2]
    if hits.max() > 2 or links.sum(axis=0).min() < 2:
        return None
    is_connected = np.linalg.matrix_power((links.T @ links).astype(float), len(columns)).all()
    return (len(columns), int((hits == 1).sum())) if is_connected else None


def every_set(matrix):
    n, classes = matrix.shape[1], defaultdict(list)
    subsets = np.arange(1, 2**n)[:, None] >> np.arange(n) & 1
    hits = subsets @ matrix.T
    is_leafless = (((hits == 2) @ matrix >= 2) | (subsets == 0)).all(axis=1)
    for subset in subsets[(hits.max(axis=1) <= 2) & is_leafless]:
        if kind := class_of(matrix, columns := tuple(np.flatnonzero(subset).tolist())):
            classes[kind].append(columns)
    return classes


def orbit_of(columns, lift):
    return min(tuple(sorted(c - c % lift + (c + shift) % lift for c in columns)) for shift in range(lift))


def figures(matrix, sets, lift):
    absorbing = fully = 0
    for columns in sets:
        unsatisfied = matrix[:, list(columns)].sum(axis=1) % 2 @ matrix
        holds = (2 * unsatisfied < matrix.sum(axis=0)) | (unsatisfied == 0)
        absorbing, fully = absorbing + holds[list(columns)].all(), fully + holds.all()
    return len(sets), len({orbit_of(columns, lift) for columns in sets}), absorbing, fully


def random_matrix(seed):
    """Columns of degree 0 to 5, with 4-cycles or none, and often with circulants or a repeated check."""
    random = np.random.default_rng(seed)
    lift = random.choice([1, 1, 1, 2, 3, 4, 6, 7, 12])
    rows, columns = max(2, random.integers(8, 26) // lift), 14 // lift
    degrees = random.choice([[0, 1, 2, 3], [2, 2, 2, 3], [3, 3, 3, 3], [2, 3, 4, 5], [4, 4, 4, 4]])
    firsts, tries = np.zeros((columns, rows, lift), int), random.choice([1, 30])

    def expanded():
        turned = [np.roll(firsts, shift, axis=2) for shift in range(lift)]
        return np.stack(turned, axis=1).reshape(columns * lift, -1).T

    for first in firsts:
        for _ in range(tries):
            first.flat = random.permutation(rows * lift) < random.choice(degrees)
            if np.triu(expanded().T @ expanded(), 1).max() < 2:
                break
    return np.vstack([expanded(), expanded()[: lift * (seed % 5 == 0)]])


def check_against_every_set(seed):
    matrix, random = random_matrix(seed), np.random.default_rng(seed)
    # Empty columns make the code long enough for paths to be cut by their distance from the root.
    code, everything = il.Code(np.pad(matrix, [(0, 0), (0, seed % 2 * 168)])), every_set(matrix)
    for a, b in (14, random.integers(0, 6)), (random.integers(2, 10), random.integers(4, 20)):
        found = il.trapping_sets(code, a, b, workers=1)
        assert {
            (kind.a, kind.b): (kind.count, kind.orbits, kind.absorbing, kind.fully_absorbing)
            for kind in found.classes
        } == {
            kind: figures(matrix, sets, found.lift)
            for kind, sets in everything.items()
            if kind[0] <= a and kind[1] <= b
        }
        assert all(kind.example in everything[kind.a, kind.b] for kind in found.classes)


@pytest.mark.parametrize("seed", range(12))
def test_counts_are_those_of_every_subset(seed):
    check_against_every_set(seed)


@pytest.mark.verify
def test_counts_are_those_of_every_subset_in_many_codes():
    for seed in range(12, 300):
        check_against_every_set(seed)


def test_long_cycles_of_a_long_code():
    """With columns of degree 2, the sets are the cycles of the graph of checks: here, separate rings."""
    lengths = [*range(2, 14), 9, 9, 12]
    rings = [np.eye(length, dtype=int) + np.roll(np.eye(length, dtype=int), 1, 0) for length in lengths]
    matrix = scipy.linalg.block_diag(*rings)[:, np.random.default_rng(0).permutation(sum(lengths))]
    found = il.trapping_sets(il.Code(matrix), 12, 3)
    assert {(kind.a, kind.b): kind.count for kind in found.classes} == {
        (length, 0): lengths.count(length) for length in range(2, 13)
    }


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_counts(name):
    published = REFERENCE["trapping_sets"][name]
    a, b, _ = np.max(published, axis=0)
    found = [[kind.a, kind.b, kind.count] for kind in il.trapping_sets(PUBLISHED[name], a, b).classes]
    assert found[: len(published)] == published


def test_the_order_of_the_columns_changes_no_count():
    shuffled = il.Code(TANNER.matrix[:, np.random.default_rng(0).permutation(TANNER.n)])
    plain, cyclic = il.trapping_sets(shuffled, 9, 4), il.trapping_sets(TANNER, 9, 4)
    assert (plain.lift, cyclic.lift) == (1, 31)
    assert [(k.count, k.orbits, k.fully_absorbing) for k in plain.classes] == [
        (k.count, 31 * k.orbits, k.fully_absorbing) for k in cyclic.classes
    ]


def bipartite_sets_through(matrix, column):
    """The sets in which each of four variables shares a check with each of four others, all checks apart.

    The code must have no 4-cycle.
    """
    shared = ((matrix.T * np.arange(1.0, len(matrix) + 1)) @ matrix).astype(np.int16)
    np.fill_diagonal(shared, 0)
    sets = set()
    for second in range(len(shared)):
        own, other = shared[column], shared[second]
        common = np.flatnonzero((own > 0) & (other > 0) & (own != other))
        rows = shared[common, second + 1 :]
        is_joined = (rows > 0) & (rows != own[common, None]) & (rows != other[common, None])
        later = np.flatnonzero(is_joined.sum(axis=0) >= 4)
        joined = is_joined[:, later].astype(np.float32)
        for pair in np.argwhere(np.triu(joined.T @ joined >= 4, 1)):
            for side in itertools.combinations(common[joined[:, pair].all(axis=1)], 4):
                sets.add(frozenset([column, second, *(later[pair] + second + 1), *side]))
    return sets


@pytest.mark.verify
def test_the_floor_of_10gbase_t_is_found_whole(public_files):
    """Its (8,8) sets are all of one shape, so a search for that shape alone can check them.

    The 14,272 sets of arXiv 0902.1786 are not those of this file, in which both searches find fewer.
    """
    code = il.read_code(public_files / ETHERNET)
    matrix, (counted,) = code.matrix.toarray().astype(int), il.trapping_sets(code, 8, 8).classes
    (listed,) = (kind for kind in small_sets(code, 2e10) if kind[:2] == (8, 8))
    assert (counted.a, counted.b) == (8, 8)
    assert counted.count == counted.fully_absorbing == listed.count == len(np.unique(listed.members, axis=0))
    for column in range(0, code.n, 128):
        shaped = bipartite_sets_through(matrix, column)
        expected = {one for one in shaped if (matrix[:, list(one)].sum(axis=1) % 2).sum() <= 8}
        assert expected and {frozenset(row) for row in listed.members if column in row} == expected


def test_workers_change_nothing():
    assert il.trapping_sets(TANNER, 8, 4, workers=3) == il.trapping_sets(TANNER, 8, 4, workers=1)


def test_short_slices_change_nothing():
    whole, sliced = (set_search.SetSearch(set_search.graph_of(TANNER), 8, 4) for _ in range(2))
    assert len(list(sliced.part(slice_steps=1000))) > 50 * len(list(whole.part()))
    assert sliced.tally.counts.any() and (sliced.tally.counts == whole.tally.counts).all()


@pytest.fixture
def tanner_file(tmp_path):
    il.write_code(TANNER, tmp_path / "tanner.alist")
    return tmp_path / "tanner.alist"


def test_the_command_shows_a_table_or_json(cli, tanner_file):
    command = "inspect", "--code", tanner_file, "--trapping-sets"
    found = cli(*command, "5,4", "--json").json
    assert [(kind["a"], kind["b"], kind["count"], kind["orbits"]) for kind in found["trapping_sets"]] == [
        (4, 4, 465, 15),
        (5, 3, 155, 5),
    ]
    assert found["trapping_search"] == {"a": 5, "b": 4, "complete_to": 5, "lift": 31, "stopped": "done"}
    assert " ".join(map(str, found["trapping_sets"][1]["example"])) in cli(*command, "5,4").out
    assert "no leafless elementary trapping set with a up to 3" in cli(*command, "3,4").out


def test_a_search_out_of_time_is_complete_as_far_as_it_says(cli, tanner_file):
    found = cli("inspect", "--code", tanner_file, "--trapping-sets", "30,4", "--max-time", 0.3, "--json").json
    reach = found["trapping_search"]["complete_to"]
    assert found["trapping_search"]["stopped"] == "max-time" and reach < 30
    assert found["trapping_sets"] == il.trapping_sets(TANNER, reach, 4).to_dict()["trapping_sets"]
    assert f"complete for a up to {reach} " in found["notes"][-1]


def test_an_interrupt_keeps_the_sizes_that_are_complete(cli, tanner_file, monkeypatch):
    def interrupt(stage, _):
        if "of 7 variables" in stage:
            raise KeyboardInterrupt

    monkeypatch.setattr("isildpc.cli.commands.inspect.progress_bar", lambda _: nullcontext(interrupt))
    outcome = cli("inspect", "--code", tanner_file, "--trapping-sets", "9,4")
    assert outcome.status == 130 and "interrupted. It is complete for a up to 6 " in outcome.out
    assert re.findall(r"^(\d)  \d ", outcome.out, re.MULTILINE) == ["4", "5", "6"]


def test_a_search_too_deep_names_one_that_is_not(cli, tanner_file):
    outcome = cli("inspect", "--code", tanner_file, "--trapping-sets", "30,6")
    advised = int(re.search(r"(\d+),6 takes", outcome.err)[1])
    assert outcome.status == 2 and 10 <= advised < 20
    assert class_count(TANNER, advised + 4, 6 - advised % 2, 1e9) is None


@pytest.mark.parametrize(("code", "a", "b"), [(TANNER, 11, 5), (PUBLISHED["array 3,13,13"], 7, 3)])
def test_the_estimate_of_the_cost_is_near(code, a, b):
    graph = set_search.graph_of(code)
    steps = sum(set_search.SetSearch(graph, a, b).part())
    assert steps / 3 < set_search.estimated_steps(graph, a, b, np.inf) < steps * 3


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--trapping-sets 8", "as in 8,4"),
        ("--trapping-sets 8,4,2", "as in 8,4"),
        ("--trapping-sets a,b", "whole numbers"),
        ("--trapping-sets 0,4", "at least 1"),
        ("--trapping-sets 8,-1", "at least 0"),
        ("--trapping-sets 1000000,4", "at most 40"),
        ("--trapping-sets 8,4 --max-time -1", "at least 0"),
        ("--max-time 5", "Give --trapping-sets"),
    ],
)
def test_bad_limits_are_refused(cli, tanner_file, flags, complaint):
    outcome = cli("inspect", "--code", tanner_file, *flags.split())
    assert outcome.status == 2 and complaint in outcome.err


def test_only_a_code_has_trapping_sets(cli):
    assert "isildpc construct" in cli("inspect", "--code", "3,6", "--trapping-sets", "8,4").err
    assert "Give --code" in cli("inspect", "--channel", "CH-I", "--trapping-sets", "8,4").err
    with pytest.raises(il.InputError, match="not of Regular"):
        il.trapping_sets(il.Regular(3, 6), 8, 4)


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_second_of_work_finds_the_harmful_sets(name):
    code = PUBLISHED[name]
    classes = {(kind.a, kind.b): kind for kind in small_sets(code, 1e9)}
    assert [[a, b, classes[a, b].count] for a, b, _ in REFERENCE["trapping_sets"][name]] == REFERENCE[
        "trapping_sets"
    ][name]
    assert sum(len(kind.members) for kind in classes.values()) <= 100_000
    matrix = code.matrix.toarray().astype(int)
    assert all(class_of(matrix, kind.members[-1]) == key for key, kind in classes.items())


@pytest.mark.parametrize("seed", range(6))
def test_members_are_one_of_each_orbit(seed):
    matrix = random_matrix(seed)
    code, everything = il.Code(matrix), every_set(matrix)
    classes, lift = small_sets(code, 1e9), orbit_lift(code)
    assert bool(classes) == bool(everything)
    for a, b, count, members in classes:
        assert count == len(everything[a, b]) == class_count(code, a, b, 1e9)
        orbits = {orbit_of(columns, lift) for columns in everything[a, b]}
        assert sorted(orbit_of(columns, lift) for columns in members.tolist()) == sorted(orbits)


def test_little_room_keeps_some_of_every_class_and_all_of_the_worst():
    roomy, tight = small_sets(TANNER, 1e8), small_sets(TANNER, 1e8, most=100)
    assert [kind[:3] for kind in tight] == [kind[:3] for kind in roomy]
    assert sum(len(kind.members) for kind in tight) == 100 and all(len(kind.members) for kind in tight)
    assert len(tight[0].members) == len(roomy[0].members)


def test_a_dense_code_gives_its_cycles_within_the_budget(monkeypatch):
    steps, advance = [], set_search.advance
    monkeypatch.setattr(set_search, "advance", lambda *given: steps.append(advance(*given)) or steps[-1])
    classes = small_sets(il.Code(array_matrix(8, 61, 61)), 1e8)
    assert (3, 18) in [kind[:2] for kind in classes] and sum(steps) < 2e8


def grown(code, known, effort=1):
    return {(kind.a, kind.b): kind.members for kind in large_sets(code, known, effort)}


@pytest.mark.parametrize("lift", [31, 1])
def test_paths_grow_the_published_sets_of_the_tanner_code_from_its_shortest_cycles(lift):
    matrix = tanner_matrix()
    code = TANNER if lift > 1 else il.Code(matrix[:, np.random.default_rng(0).permutation(155)])
    found = grown(code, [kind for kind in small_sets(code, 1e8) if kind.a == 4])
    counts = {(a, b): count for a, b, count in REFERENCE["trapping_sets"]["Tanner"]}
    assert orbit_lift(code) == lift and (4, 4) not in found
    for kind in (5, 3), (8, 2), (10, 2):
        assert len(found[kind]) == min(counts[kind] // lift, 300)
    dense = code.matrix.toarray().astype(int)
    for (a, b), members in found.items():
        assert len({orbit_of(row, lift) for row in members.tolist() if len(set(row)) == a}) == len(members)
        assert (dense[:, members].sum(axis=2) % 2).sum(axis=0).tolist() == [b] * len(members)


def test_paths_find_all_the_best_sets_of_a_sparse_code_that_a_full_search_counts():
    code = il.construct(il.Regular(3, 6), 500)
    found = grown(code, [kind for kind in small_sets(code, 1e8) if kind.a <= 6], effort=3)
    for kind in (9, 3), (10, 2):
        assert len(found[kind]) == class_count(code, *kind, 1e10) > 0
