"""Short names."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

from cloud_radar_ros.display.labels import short_names


@pytest.mark.parametrize(
    ("names", "short"),
    [
        (["door", "dock"], ["door", "dock"]),
        (["Goods inward, south gate, conveyor"], ["Goods inward, south…"]),
        ([f"Goods inward, south gate, belt {n}" for n in (1, 12)], ["Goods inward, sout…1", "Goods inward, sou…12"]),
        ([f"北側搬入口の新しいレーダー第{n}号機" for n in "一二"], ["北側搬入口の新し…一…", "北側搬入口の新し…二…"]),
        (
            ["Warehouse north aisle 3 left", "Warehouse north aisle 3 right", "Warehouse north aisle 4 left"],
            ["Warehouse nor…3…left", "Warehouse no…3…right", "Warehouse north a…4…"],
        ),
    ],
)
def test_a_long_name_keeps_its_beginning_and_what_tells_it_from_the_others(names, short):
    assert short_names(names) == short


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.text("ab 1北é", min_size=1, max_size=40), unique=True, max_size=12), st.integers(8, 24))
def test_any_names_fit_and_stay_distinct(names, width):
    short = short_names(names, width)
    assert len(set(short)) == len(names)
    assert all(cell_len(label) <= width for label in short)
