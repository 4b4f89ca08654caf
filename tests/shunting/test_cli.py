import json

from tests.commands import run


def test_a_wagon_list_keeps_its_numbers_and_gives_a_cut_list(tmp_path):
    (tmp_path / "yard.toml").write_text('cars = "wagons.csv"\n[yard]\nsorting_tracks = 2\n')
    (tmp_path / "wagons.csv").write_text(
        "Inbound;Wagon;Outbound;Group;Length;No hump\n"
        "A;21 80 1234 567-5;F;2;14,5;\nA;018012345676;F;1;20;\nA;UTLX 007;F;1;18;yes\n"
    )
    result = run(
        "shunting",
        "solve",
        tmp_path / "yard.toml",
        "-o",
        tmp_path / "p.json",
        "--cut-list",
        tmp_path / "c.csv",
        "--report",
        tmp_path / "r.html",
    )
    assert "21 80 1234 567-5 (should end in 2)" in result.stderr and "018012345676" not in result.stderr
    assert json.loads((tmp_path / "p.json").read_text())["set_aside"] == ["UTLX 007"]
    assert (tmp_path / "c.csv").read_text("utf-8-sig").splitlines()[1:] == [
        ",0,A,1,21 80 1234 567-5,1,14.5,F,2",
        ",0,A,2,018012345676,formation F,20,F,1",
        ",0,A,3,UTLX 007,set aside: do not hump,18,F,1",
        ",1,track 1,1,21 80 1234 567-5,formation F,14.5,F,2",
    ]


def test_the_commands_work_together(tmp_path):
    yard, plan = tmp_path / "yard.json", tmp_path / "plan.json"
    assert run("shunting", "generate", "--cars", 60, "--outbound", 5, "--track-length", 250, "-o", yard).exit_code == 0
    assert json.loads(run("shunting", "solve", yard, "-o", plan, "--json").stdout)["status"] == "optimal"
    assert run("shunting", "check", yard, plan).exit_code == 0
    assert "holds as it is" in run("shunting", "recover", yard, plan, "-o", tmp_path / "new.json").stdout
    assert "needs a track of" in run("shunting", "compare", yard, "--method", "geometric").stdout


def test_the_check_says_when_a_plan_humps_in_another_order(tmp_path):
    yard, plan = tmp_path / "yard.toml", tmp_path / "plan.json"
    yard.write_text('cars = "wagons.csv"')
    (tmp_path / "wagons.csv").write_text("wagon,inbound,outbound,group\nrear,first,F,2\nfront,second,F,1\n")
    for options, remarks in ((["--reorder"], 1), ([], 0)):
        assert run("shunting", "solve", yard, "-o", plan, *options).exit_code == 0
        assert run("shunting", "check", yard, plan).stdout.count("another order") == remarks
        assert len(json.loads(run("shunting", "check", yard, plan, "--json").stdout)["remarks"]) == remarks
