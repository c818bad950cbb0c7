import pytest
from asktell_benchmarks._measures import hosts


@pytest.mark.long
def test_only_several_workers_get_fillers(monkeypatch):
    monkeypatch.setattr(hosts, "_FUNCTIONS", [hosts.functions.sphere])
    rows = hosts.measure(["nelder-mead"], workers=4, dim=2, seeds=1).dicts()
    assert [row["solved"] for row in rows] == ["1/1"] * 4
    assert all((row["fillers"] > 0) == (row["workers"] == 4) for row in rows)
