"""How two commits' figures are judged, on made-up runs."""

import json
import runpy
from types import SimpleNamespace

import pytest
from pages import ROOT

tool = SimpleNamespace(**runpy.run_path(str(ROOT / "tools" / "compare_benchmarks.py")))
SPEED = tool.Figure("test_speed", "Rates", "360", "clean")
OTHER = tool.Figure("test_other", "Rates", "128", "clean")
MEMORY = tool.Figure("test_memory", "Length", "ten days", "MB", is_cost=True)


def compare(old, new, order=None):
    """The exit status, given each commit's values of each figure, turn by turn."""

    def runs(name, values):
        def run(tests):
            if order is not None:
                order.append((name, tests))
            return {figure: own.pop(0) for figure, own in values.items() if not tests or figure.test in tests}

        return run

    return tool.conclude(tool.measure(runs("old", old), runs("new", new), margin=0.1, turns=3), margin=0.1)


@pytest.mark.parametrize(
    ("figure", "new", "status"),
    [
        (SPEED, [3.7], 0),
        (SPEED, [8], 0),
        (SPEED, [3.5, 3.5, 3.5], 1),
        (SPEED, [2, 4, 3.9], 0),  # one noisy moment
        (SPEED, [2, 9, 2], 1),
        (MEMORY, [2], 0),
        (MEMORY, [5, 5, 5], 1),
    ],
)
def test_a_figure_falls_if_its_median_is_worse_by_more_than_the_margin(figure, new, status):
    assert compare({figure: [4, 4, 4]}, {figure: list(new)}) == status


def test_only_what_seems_to_fall_is_run_again_in_turns_and_named(capsys):
    order = []
    assert compare({SPEED: [4, 4, 4], OTHER: [2]}, {SPEED: [3, 3, 3], OTHER: [2]}, order) == 1
    again = ["test_speed"]
    assert order == [("old", []), ("new", []), ("new", again), ("old", again), ("old", again), ("new", again)]
    ending = capsys.readouterr().out.split("1 of 2 figures fell")[1]
    assert "-25% FELL  360: clean" in ending
    assert "128" not in ending


def test_rows_that_one_commit_lacks(capsys):
    assert compare({SPEED: [4]}, {SPEED: [4], OTHER: [2]}) == 0
    assert "new   128: clean" in capsys.readouterr().out
    assert compare({SPEED: [4], OTHER: [2]}, {SPEED: [4]}) == 1
    assert "LOST  128: clean" in capsys.readouterr().out
    assert compare({}, {SPEED: [4]}) == 2


def test_the_benchmarks_save_the_figures_that_are_watched():
    module = SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / "results.py")))
    results = module.Results()
    results.test = "test_memory"
    results.add("Length", {"length": "ten days", "seconds": 3.0, "MB": module.Cost(18)})
    results.add("Length", {"length": "a day", "type": "float32", "times faster": 4.0, "met": "aim"})
    saved = json.loads(results.figures())["figures"]
    assert saved[0] == {**MEMORY._asdict(), "value": 18}
    assert [(entry["row"], entry["is_cost"]) for entry in saved[1:]] == [("a day, float32", False)]
    assert "| a day    |         |      | float32 | 4.00         | aim |" in str(results)
