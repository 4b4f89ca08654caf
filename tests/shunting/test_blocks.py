"""Named blocks, from the wagon list to the checked plan."""

import json
from dataclasses import replace

import pytest

import shunting
from railops.errors import InputError, InputWarning
from shunting.plan import BlockOrder
from shunting.search import small_yard
from tests.commands import error_of, run


def wagon_list(folder, cells, header="group", more=""):
    rows = "".join(f"w{number},IN,F8,{cell}\n" for number, cell in enumerate(cells))
    (folder / "wagons.csv").write_text(f"wagon,inbound,outbound,{header}\n{rows}")
    (folder / "yard.toml").write_text(f'cars = "wagons.csv"\n{more}')
    return folder / "yard.toml"


def order_of(path):
    (order,) = shunting.solve(shunting.read(path)).plan.block_orders
    return list(order.blocks)


@pytest.mark.parametrize("header", ["group", "block"])
def test_text_names_a_block_and_a_number_is_a_group(tmp_path, header):
    assert order_of(wagon_list(tmp_path, ["Port", "Port", "Mill"], header)) == ["Port", "Mill"]
    cars = shunting.read(wagon_list(tmp_path, ["2", "1.0"], header)).humped_cars()
    assert [(car.group, car.block) for car in cars] == [(2, None), (1, None)]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["1", "1O", "2"], "line 3, column group: '1O' is not a number, but other cars of F8 have numbered groups"),
        (["Port", "Mill", "7"], "line 4, column group: '7' is a number, but other cars of F8 have named blocks"),
        (["1.5"], "line 2, column group: '1.5' is not a whole number"),
        (["2?"], "line 2, column group: '2?' is not a number"),
        (["1", ""], "line 3, column group: the cell needs a value"),
    ],
)
def test_a_slip_does_not_become_a_block(tmp_path, cells, words):
    assert f"wagons.csv {words}" in error_of(
        run("shunting", "solve", wagon_list(tmp_path, cells), "-o", tmp_path / "p.json")
    )


def test_numbers_can_be_names(tmp_path):
    assert order_of(wagon_list(tmp_path, ["085", "007", "Port"], more="numbers_are_names = true")) == [
        "085",
        "007",
        "Port",
    ]


@pytest.mark.parametrize(
    ("cells", "more", "words"),
    [
        (["Port", "PORT"], "", "different blocks: 'Port' and 'PORT' in F8"),
        (["1a", "1b"], "", "may stand in any order: 1a, 1b"),
        (["III", "II", "I"], "", "look like an order, but are taken as names of blocks: I, II, III"),
        (["G2", "G1"], "", "look like an order"),
        (["rear", "Front"], "", "look like an order"),
        (["10", "30"], 'outbound = [{ id = "F8", blocks = ["30", "10"] }]', "set numbers_are_names = true"),
        (["Mill", "Prt"], 'outbound = [{ id = "F8", blocks = ["Port", "Mill"] }]', "Prt. Did you mean 'Port'"),
    ],
)
def test_doubtful_names_get_a_warning(tmp_path, cells, more, words):
    with pytest.warns(InputWarning, match=words):
        shunting.read(wagon_list(tmp_path, cells, more=more))


@pytest.mark.filterwarnings("error")
def test_plain_names_get_no_warning(tmp_path):
    assert order_of(wagon_list(tmp_path, ["MILL", "DIX"])) == ["MILL", "DIX"]
    assert order_of(wagon_list(tmp_path, ["II", "I"], "block")) == ["II", "I"]


def test_an_empty_column_of_groups_counts_as_none(tmp_path):
    cars = shunting.read(wagon_list(tmp_path, [",2", ",1"], "group,block")).humped_cars()
    assert [(car.group, car.block) for car in cars] == [(2, None), (1, None)]


def test_an_outbound_train_may_be_listed_without_anything(tmp_path):
    (tmp_path / "trains.csv").write_text("train,departure,blocks\nF8,,\n")
    assert shunting.solve(shunting.read(wagon_list(tmp_path, "21", more='outbound = "trains.csv"'))).objective == 1


def test_groups_and_blocks_mix_in_two_columns(tmp_path):
    path = wagon_list(tmp_path, ["1,", ",Port", "2,Mill", "2,8", "3,"], "group,block")
    assert order_of(path) == ["group 1", "Port", "Mill", "8", "group 3"]
    with pytest.raises(InputError, match="line 2, column group: 'l' is not a number"):
        shunting.read(wagon_list(tmp_path, ["l,", ",Port"], "group,block"))
    with pytest.raises(InputError, match="w0 and w1 of F8 are both in block Mill, so they need the same group"):
        shunting.read(wagon_list(tmp_path, ["1,Mill", "2,Mill"], "group,block"))


def test_a_train_that_lists_its_blocks_has_that_order_and_every_option(tmp_path):
    (tmp_path / "trains.csv").write_text("train,blocks\nF8,Mill; Port; Empty today\n")
    path = wagon_list(tmp_path, ["Port", "Mill"], more='outbound = "trains.csv"')
    assert order_of(path) == ["Mill", "Port"]
    for options in (["--reorder"], ["--export", tmp_path / "m.lp"], ["--method", "plain"]):
        assert "optimal: objective 1" in run("shunting", "solve", path, "-o", tmp_path / "p.json", *options).stdout


def test_with_a_free_order_each_command_works_or_refuses(tmp_path):
    path, plan = wagon_list(tmp_path, "ABCABCA", "block"), tmp_path / "p.json"
    for options in (
        ["--robust", "moved-car"],
        ["--steps", 3],
        ["--pull-cost", 1],
        ["--method", "geometric-chains"],
        [],
    ):
        assert run("shunting", "solve", path, "-o", plan, "--cut-list", tmp_path / "c.csv", *options).exit_code == 0
        assert "chains 3, chains bound 3" in run("shunting", "check", path, plan).stdout
    assert (tmp_path / "c.csv").read_text("utf-8-sig").splitlines()[1].endswith("F8,A")
    assert "holds as it is" in run("shunting", "recover", path, plan, "-o", tmp_path / "new.json").stdout
    assert not any(point["exact"] for point in json.loads(run("shunting", "trade-off", path, "--json").stdout))
    for options in (["--reorder"], ["--export", tmp_path / "m.lp"]):
        assert "which is free in F8" in error_of(run("shunting", "solve", path, "-o", plan, *options))


def test_the_checker_judges_what_a_plan_says_of_its_blocks(tmp_path):
    instance = shunting.read(wagon_list(tmp_path, "ABA", "block"))
    plan = shunting.solve(instance).plan
    unsorted = replace(plan, cars=tuple(replace(row, code="0") for row in plan.cars), car_pulls=0)
    assert "block A does not stand together" in shunting.check(instance, unsorted)[0].message
    reversed_order = (BlockOrder(train="F8", blocks=plan.block_orders[0].blocks[::-1]),)
    for lie, rule in (
        ({"block_orders": reversed_order}, "block_orders"),
        ({"chains": 1}, "chains"),
        ({"chains_bound": 3}, "chains"),
    ):
        assert [violation.rule for violation in shunting.check(instance, replace(plan, **lie))] == [rule]


def test_a_marshalling_file_is_read_as_it_stands(tmp_path):
    path, plan = tmp_path / "train.txt", tmp_path / "p.json"
    text = "n = 4\r\nt = 2\r\nInbound Train:\r\n1 -> 2\r\n2 -> 1\r\n3 -> 2\r\n4 -> 1\r\n"
    path.write_text(text)
    assert "rolls in once: 2, proven fewest" in run("shunting", "solve", path, "-o", plan).stdout
    for old, new, words in (
        ("n = 4", "n = 5", "lists 4 cars"),
        ("3 -> 2", "3 -> 3", "line 6: destination 3"),
        ("3 -> 2", "4 -> 2", "line 6: car 3 is due"),
        ("2 -> 1", "2 - 1", "line 5: a marshalling file has"),
    ):
        path.write_text(text.replace(old, new))
        assert words in error_of(run("shunting", "solve", path, "-o", plan))


@pytest.mark.parametrize("more", ["", "hump_between_pulls = true\nformation_tracks = 1"])
def test_short_tracks_get_an_order_that_leaves_fewer_metres_waiting(tmp_path, monkeypatch, more):
    monkeypatch.setattr(small_yard, "MOST_CARS", 0)
    cells = ["E,10", "B,10", "A,30", "A,20", "D,10", "B,20", "C,10"]
    path = wagon_list(tmp_path, cells, "block,length_m", f"[yard]\ntrack_lengths_m = [20]\n{more}")
    (tmp_path / "wagons.csv").write_text((tmp_path / "wagons.csv").read_text().replace("w6,IN", "w6,LATER"))
    assert shunting.solve(shunting.read(path), threads=1).objective == 1


def test_orders_without_room_point_to_the_list_of_blocks(tmp_path):
    cells = [f"{block},20" for block in "ABCDE" * 4]
    path = wagon_list(
        tmp_path, cells, "block,length_m", "[yard]\ntrack_lengths_m = [39, 39, 39, 39, 39, 39, 39, 39, 39]"
    )
    result = shunting.solve(shunting.read(path), threads=1)
    assert result.status == "unknown" and "orders of blocks" in result.cause and "train's blocks" in result.cause


@pytest.mark.parametrize(("planned", "actual", "words"), [("AB", "BA", "holds as it is"), ("AB", "CBA", "1 car gets")])
def test_a_repair_may_take_another_order_and_says_so(tmp_path, planned, actual, words):
    def write(blocks):
        path = wagon_list(tmp_path, [], "block")
        rows = "".join(f"w{block},IN,F8,{block}\n" for block in blocks)
        (tmp_path / "wagons.csv").write_text(f"wagon,inbound,outbound,block\n{rows}")
        return path

    run("shunting", "solve", write(planned), "-o", tmp_path / "p.json")
    said = run("shunting", "recover", write(actual), tmp_path / "p.json", "-o", tmp_path / "new.json").stdout
    assert words in said and f"are now: {', '.join(actual)}." in said
