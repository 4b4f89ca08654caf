import platforming
from platforming.generate import generate
from platforming.model.options import Options
from platforming.search import portfolio, rehearsal
from railops.errors import EngineError
from railops.solving import Limits, SearchContext, stopwatch
from railops.solving.workers import dismiss_idle_workers


def test_a_work_limit_repeats_with_the_kernels():
    def solved():
        with stopwatch.counting_work():
            return platforming.solve(generate(trains=90, platforms=5), time_limit=1.5)

    one, other = solved(), solved()
    assert one.bound is not None
    assert (one.plan, one.warnings) == (other.plan, ())


def test_a_rehearsal_stores_all_its_kernels():
    for kernels in (rehearsal.ANNEALING, rehearsal.BOUNDING):
        kernels.run()
        assert kernels.is_stored


def test_a_first_run_proves_a_station_without_waiting_for_the_kernels(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("railops.solving.contest.compile_aside", lambda _: None)
    dismiss_idle_workers()
    result = platforming.solve(generate(trains=40), threads=2)
    dismiss_idle_workers()
    assert result.status == "optimal"
    assert not list(tmp_path.rglob("*.nbc"))


def test_the_other_methods_go_on_when_the_exact_tree_fails(monkeypatch):
    def refuse(*_):
        raise EngineError("HiGHS gave up")

    monkeypatch.setattr(portfolio, "PlatformTree", refuse)
    instance, sent = generate(trains=3), []
    with stopwatch.counting_work():
        stopwatch.set_work(0, per_look=0.002)
        context = SearchContext(Limits.from_now(3), lambda kind, _: sent.append(kind))
        portfolio.prove(instance, context, Options(instance), alone=True, previous=None)
    assert "plan" in sent[sent.index("note") :]
