import pytest

import qnetlib as qn

TANDEM = qn.Network.line(["mill", "drill"], [0.5, 0.8])


def test_an_affordable_exact_method_is_chosen():
    result = qn.analyze(TANDEM)
    assert (result.kind, result.sojourn_time) == ("exact", pytest.approx(5))
    assert "Chose an exact method" in result.notes[0]
    assert "'drill', with utilization 0.8" in result.notes[1]


def test_simulation_is_chosen_with_the_reason():
    result = qn.analyze(TANDEM.replace(scvs=[0, 0]), seed=1, precision=0.02)
    assert result.kind == "simulated"
    assert result.notes[0].startswith("Chose simulation. ")
    assert "Use " not in result.notes[0]
    # Fixed times in tandem: all waiting is that of an M/D/1 queue at the slowest station.
    assert result.sojourn_time == pytest.approx(1.3 + 1.6, abs=2 * result.error.sojourn_time)
    assert result.error.sojourn_time <= 0.02 * result.sojourn_time


def test_a_small_budget_rules_out_a_large_chain():
    line = qn.Network.line([1, 2, 1], [0.45, 0.9, 0.45], discipline="lbfs")
    result = qn.analyze(line, time_limit=1, precision=0.5, seed=1)
    assert result.kind == "simulated"
    assert "tie as the bottleneck" in result.notes[1]


def test_a_spent_budget_is_reported():
    with pytest.warns(qn.ConvergenceWarning):
        result = qn.analyze(TANDEM.replace(scvs=0), precision=1e-7, time_limit=0.2, seed=1)
    assert result.error.sojourn_time > 1e-7 * result.sojourn_time


def test_compare_shows_what_applies_and_explains_the_rest():
    line = qn.Network.line([1, 2, 1], [0.2, 0.5, 0.2], discipline="lbfs")
    table = qn.compare(line, seed=1, precision=0.02)
    assert list(table.index) == ["exact", "simulate", "approximate", "naive"]
    assert table.reference == "exact"
    assert "FBFS" in table.skipped["refined"]
    assert abs(table.difference["simulate"]) < 0.04
    assert table.by_step().loc[3, "naive"] == 0
    assert table.by_station("utilization").loc[2, "exact"] == pytest.approx(0.5, rel=1e-4)
    assert "No refined" in repr(table)
    assert "No refined" in table._repr_html_()
    assert "exact" in repr(table[["throughput"]].head(1))


@pytest.mark.parametrize("call", [qn.analyze, qn.compare])
def test_bad_arguments(call):
    with pytest.raises(qn.ModelError, match="needs a Network"):
        call("line.toml")
    with pytest.raises(qn.ModelError, match="time_limit"):
        call(TANDEM, time_limit=-1)
