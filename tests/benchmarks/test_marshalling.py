"""The 540 trains of the Train Marshalling Problem's benchmark, against their published optima."""

import re
import zipfile
from pathlib import PurePosixPath

import shunting
from tests.shared_data import shared


def test_every_train_has_its_published_optimum(tmp_path):
    folder = shared("data/marshalling")
    with zipfile.ZipFile(folder / "instances.zip") as trains, zipfile.ZipFile(folder / "optima.zip") as optima:
        solutions = {PurePosixPath(name).stem: name for name in optima.namelist()}
        names = [name for name in trains.namelist() if name.endswith(".txt")]
        assert len(names) == 540
        for name in names:
            (tmp_path / "train.txt").write_bytes(trains.read(name))
            published = int(re.search(rb"\d+", optima.read(solutions[PurePosixPath(name).stem]))[0])
            instance = shunting.read(tmp_path / "train.txt")
            plan = shunting.solve(instance).plan
            assert (plan.status, plan.chains, plan.chains_bound) == ("optimal", published, published), name
            assert shunting.check(instance, plan) == []
