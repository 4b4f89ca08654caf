"""SNCF's format, on synthetic files, against its rules as written here."""

import json
import random
from itertools import product

import pytest

import platforming
from tests.commands import error_of, run
from tests.platforming.layout.ash import with_warnings
from tests.shared_data import shared


def synthetic(seed):
    dice = random.Random(seed)
    ways = [
        {"id": number, "sensDepart": departs, "voieEnLigne": line, "voieAQuai": platform}
        for number, (departs, line, platform) in enumerate(product((False, True), "NS", "123"))
    ]
    moves = [
        {
            "id": number,
            "sensDepart": dice.random() < 0.5,
            "voieEnLigne": dice.choice("NS"),
            "voieAQuai": "1",
            "typeCirculation": dice.choice(["TER", "FRET"]),
            "dateHeure": f"2027-03-01T08:0{dice.randrange(3)}",
            "typesMateriels": [dice.choice("abc")],
        }
        for number in range(6)
    ]
    penalties = [
        [one["id"], way["id"], other["id"], other_way["id"], dice.randrange(1, 50)]
        for one, other, way, other_way in product(moves, moves, ways, ways)
        if one["id"] < other["id"] and fits(one, way) and fits(other, other_way) and dice.random() < 0.5
    ]
    return {
        "trains": [moves[:3], moves[3:5], moves[5:]],
        "itineraires": ways,
        "voiesAQuai": list("123"),
        "voiesEnLigne": list("NS"),
        "interdictionsQuais": [
            {
                "voiesAQuaiInterdites": ["1"],
                "voiesEnLigne": None,
                "typesMateriels": ["a"],
                "typesCirculation": ["FRET"],
            },
            {
                "voiesAQuaiInterdites": ["2"],
                "voiesEnLigne": ["N"] * (seed % 2),
                "typesMateriels": [],
                "typesCirculation": [],
            },
        ],
        "contraintes": [*penalties, [0, 0, 77, 1, 500]],
    }


def fits(move, way):
    return (move["sensDepart"], move["voieEnLigne"]) == (way["sensDepart"], way["voieEnLigne"])


def is_banned(data, move, platform):
    return any(
        move["voieEnLigne"] in (ban["voiesEnLigne"] or ())
        or move["typeCirculation"] in (ban["typesCirculation"] or ())
        or set(move["typesMateriels"]) & set(ban["typesMateriels"] or ())
        for ban in data["interdictionsQuais"]
        if platform in ban["voiesAQuaiInterdites"]
    )


def least_cost(data):
    costs = []
    for platforms in product(data["voiesAQuai"], repeat=len(data["trains"])):
        placed = [(move, platform) for group, platform in zip(data["trains"], platforms, strict=True) for move in group]
        if not any(is_banned(data, move, platform) for move, platform in placed):
            ways = data["itineraires"]
            taken = {(m["id"], w["id"]) for m, at in placed for w in ways if fits(m, w) and w["voieAQuai"] == at}
            costs.append(sum(row[4] for row in data["contraintes"] if {tuple(row[:2]), tuple(row[2:4])} <= taken))
    return min(costs)


@pytest.mark.parametrize("seed", range(4))
def test_groups_bans_and_penalties_cost_what_the_file_says(tmp_path, seed):
    data = synthetic(seed)
    (tmp_path / "day.json").write_text(json.dumps(data))
    instance, warned = with_warnings(platforming.read, tmp_path / "day.json")
    assert "1 of the penalties are skipped" in warned
    result = platforming.solve(instance, threads=1, time_limit=20)
    assert (result.status, result.objective) == ("optimal", least_cost(data))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"contraintes": [[0, 99, 1, 0, 5]]}, "names path '99'"),
        ({"contraintes": [[0, 1, 1, 0, -5]]}, "contraintes[0][4]"),
        ({"voiesEnLigne": ["N"]}, "names direction 'S'"),
        ({"trains": [[{"id": 1}]]}, "'sensDepart' is missing"),
    ],
)
def test_bad_files_are_refused_with_the_cause(tmp_path, change, message):
    (tmp_path / "day.json").write_text(json.dumps(synthetic(0) | change))
    assert message in error_of(run("platforming", "solve", tmp_path / "day.json", "-o", tmp_path / "plan.json"))


def test_the_real_file_is_read():
    instance, _ = with_warnings(platforming.read, shared("data/sncf/inst_NS.json"))
    assert (len(instance.trains), len(instance.station.paths), len(instance.penalties)) == (343, 935, 40_159)
