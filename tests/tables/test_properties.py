"""What must hold for any table at all."""

import contextlib
import csv
import io
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rig.errors import InputError
from rig.spreadsheets import write_csv
from rig.tables import read_table
from rig.tables.column import CODES


def is_no_code(tenths):
    """Loggers write numbers such as -999.9 and 32767 for a missing reading."""
    return not np.isin([tenths / 10**places for places in (1, 4, 7)], CODES).any()


readings = st.lists(
    st.tuples(st.integers(0, 10**6).filter(is_no_code), st.integers(-(10**8), 10**8).filter(is_no_code)),
    min_size=1,
    max_size=12,
)


@st.composite
def styles(draw):
    """A way of saving: it turns rows of (tenths of a second, tenths of a mg) into bytes, and their lines."""
    separator, mark = draw(st.sampled_from([",.", ";.", ";,", "\t.", "\t,", ",,"]))
    unit, places = draw(st.sampled_from([("mg", 1), ("g", 4), ("kg", 7)]))
    form = draw(st.sampled_from(["{}_{}", "{} ({})", "{} [{}]", "{}/{}", "{} in {}", None]))
    case = draw(st.sampled_from([str.lower, str.upper, str.title]))
    titles = draw(
        st.lists(st.sampled_from([["Tiegel 3 bei 800 °C"], [], ["Date", "1.2.2020"], ["r", "1"]]), max_size=3)
    )
    order = draw(st.permutations([0, 1, 2]))
    blank_every = draw(st.integers(1, 20))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    ending = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))

    def save(rows):
        header = [[form.format("time", "s"), form.format("weight", unit), "note"]] if form else [
            ["time", "weight", "note"], ["s", unit, ""]
        ]  # fmt: skip
        table, lines = titles + [[case(row[at]) for at in order] for row in header], []
        for index, (time, weight) in enumerate(rows, 1):
            texts = [
                text.replace(".", mark) for text in (f"{time / 10:.1f}", f"{weight / 10**places:.{places}f}")
            ]
            table.append([[*texts, "ok; lid on, 2 mm"][at] for at in order])
            lines.append(len(table))
            table += [[]] * (index % blank_every == 0)
        text = io.StringIO()
        csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending).writerows(table)
        return text.getvalue().encode(encoding), lines

    return save


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "table.csv"


@settings(max_examples=100)
@given(readings, styles())
def test_any_style_of_saving_keeps_every_value_and_its_line(path, rows, save):
    content, lines = save(rows)
    path.write_bytes(content)
    table = read_table(path)
    assert table.numbers("time_s") == pytest.approx([time / 10 for time, _ in rows], rel=1e-12)
    assert table.numbers("weight_mg") == pytest.approx([weight / 10 for _, weight in rows], rel=1e-12)
    assert [table.line(row) for row in range(len(table))] == lines


@settings(max_examples=150)
@given(readings, st.integers(0, 12), st.text('ab ,;\t"#.-1e', min_size=1, max_size=8))
def test_a_damaged_line_never_costs_a_good_row(path, rows, place, damage):
    lines = [f"{time / 10},{weight / 10}" for time, weight in rows]
    path.write_text("\n".join(["time_s,weight_mg", *lines[:place], damage, *lines[place:]]), "utf-8")
    warnings = []
    try:
        weights = read_table(path, warn=warnings.append).numbers("weight_mg").tolist()
    except InputError as error:
        assert "line" in str(error)
        return
    if len(weights) > len(rows):  # the damage happens to be a good row
        del weights[min(place, len(rows))]
    elif damage.strip(' ,\t"'):
        assert warnings
    assert weights == [weight / 10 for _, weight in rows]


@settings(max_examples=150)
@given(
    st.binary(max_size=40) | st.text('weight_mg,;\t\n\r"0123.e-#( )\0', max_size=60).map(str.encode),
    st.booleans(),
)
def test_any_bytes_give_finite_numbers_or_a_refusal(path, content, headed):
    path.write_bytes(b"weight_mg,n\n" * headed + content)
    with contextlib.suppress(InputError):
        assert all(map(math.isfinite, read_table(path).numbers("weight_mg")))


texts = st.text("=+-@';,\t\n\" aé(", max_size=8).map(str.strip)


@settings(max_examples=100)
@given(st.lists(st.tuples(st.floats(-9, 99), texts), min_size=1, max_size=5))
def test_an_export_reads_back_and_holds_no_formula(path, rows):
    write_csv(path, ["weight_mg", "note"], rows)
    table = read_table(path)
    assert list(zip(table.numbers("weight_mg"), table.texts("note"), strict=True)) == rows
    with path.open(encoding="utf-8-sig", newline="") as file:
        assert not any(row[1].lstrip().startswith(tuple("=+-@")) for row in csv.reader(file))


def test_an_export_is_safe_in_a_semicolon_locale_too(path):
    write_csv(path, ["=heading", "note", "none"], [(-1.5, "a;=1+1", None), (2, "800 °C", math.nan)])
    assert path.read_bytes().decode() == "\ufeff'=heading,note,none\r\n-1.5,a;'=1+1,\r\n2,800 °C,\r\n"
