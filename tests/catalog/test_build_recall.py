"""Recall of one rewritten statement from built catalogs: a simulated source over the real tables.

With `pytest -s`, each table prints a Markdown row: its name, its rows, and the mean recall with no rewrite,
from a catalog of the default size, from a small sample alone, and from a small head and sample.
"""

import os
from statistics import mean

import pytest

import coi_middleware as coi
from benchmarks import workload

STATEMENTS = int(os.environ.get("COI_STATEMENTS", "6"))
TOP, PAGE, SPREAD, SMALL = 10, 20, 0.25, 2000


def recalls(case, catalogs):
    data, rules, sql = case.data, case.rules(SPREAD), case.sql(TOP)
    source = coi.BiasedSource(data.connection, data.profile(rules, page_size=PAGE))
    profiles = [data.profile(rules, {"data": path, "key": "id"}, page_size=PAGE) for path in catalogs]
    statements = [sql, *(coi.rewrite(sql, profile).sql for profile in profiles)]
    return [workload.recall(workload.run(source, text), case.truth(TOP)) for text in statements]


@pytest.mark.parametrize("name", workload.TABLES)
@pytest.mark.slow
def test_built_catalogs_raise_recall(data_folder, tmp_path, name):
    data = workload.load(data_folder, name)
    cases = list(workload.cases(data, STATEMENTS))
    common = {"table": name, "key": "id", "columns": workload.RANKING[name] + workload.OTHERS[name]}

    def build(stem, **options):
        path = tmp_path / f"{stem}.parquet"
        assert coi.build_catalog(data.connection, path, **common, **options).rows == data.count()
        return path

    shared = [build("default", order_by=[case.order for case in cases]), build("sample", max_rows=SMALL)]
    found = [
        recalls(case, [*shared, build(index, max_rows=SMALL, order_by=case.order)])
        for index, case in enumerate(cases)
    ]
    plain, default, sample, head = map(mean, zip(*found, strict=True))
    print(f"\n| {name} | {data.count():,} | {plain:.2f} | {default:.2f} | {sample:.2f} | {head:.2f} |")
    assert default > plain and default >= 0.85
    assert head > plain
