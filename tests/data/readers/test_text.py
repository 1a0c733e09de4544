"""Text tables, however they are written, give the values of the clean one."""

import numpy as np
import pytest

from engine import InputError, load
from engine.data.readers import read

T = np.arange(8) * 0.25
X = np.column_stack([1200.5 + 37.25 * np.arange(8) ** 2 % 900, np.cos(np.arange(8)).round(3)])
ROWS = np.column_stack([T, X]).tolist()


def body(form="{},{},{}", each=str):
    return "".join(form.format(*map(each, row), k=k) + "\n" for k, row in enumerate(ROWS))


def text(content, **options):
    return load(("data.csv", content.encode()), **options)


def comma(value):
    return str(value).replace(".", ",")


def german(value):
    return f"{value:,}".translate(str.maketrans(".,", ",."))


CLEAN = "t,x,y\n" + body()
SAME = {
    "clean": CLEAN,
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "dos end": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "aligned": "   t    x    y\n" + body("{:>6} {:>9} {:>8}"),
    "tabs and spaces": "t x y\n" + body("{} {}\t{}"),
    "padding tabs": "t\t\tx\t\ty\n" + body("{}\t{}\t\t{}").replace("0.25\t", "0.25\t\t"),
    "decimal commas": "t;x;y\n" + body("{};{};{}", comma),
    "decimal commas and spaces": "t x y\n" + body("{} {} {}", comma),
    "quoted decimal commas": "t,x,y\n" + body('"{}","{}","{}"', comma),
    "thousands points": "t;x;y\n" + body("{};{};{}", german),
    "thousands commas": "t,x,y\n" + body('{},"{}",{}', "{:,}".format),
    "swiss thousands": "t;x;y\n" + body("{};{};{}", lambda v: f"{v:,}".replace(",", "'")),
    "fortran": "t x y\n" + body("{} {} {}", lambda v: f"{v:.8E}".replace("E", "D")),
    "signs": "t,x,y\n" + body(each=lambda v: f"{v:+}".replace("-", "−")),
    "units in cells": "t,x,y\n" + body("{} s,{}mm,{} °C"),
    "title": "My experiment\n\nOperator,Ann\nRate,100\n" + CLEAN,
    "long preamble": "".join(f"key {k}: {k}\n" for k in range(60)) + CLEAN,
    "padded preamble": "Title,,\nRate,100,\nGain,1,2\n,,\n" + CLEAN,
    "count above": "8,3,1\n" + CLEAN,
    "comments": "# one\n% two\n// three\n" + CLEAN + "# end\n",
    "trailing comments": "t,x,y\n" + body("{},{},{} # fine"),
    "numpy header": "# made by a script\n# t x y\n" + body("{} {} {}"),
    "numpy header with commas": "# t,x,y\n" + body("{} {} {}"),
    "header with spaces": "t x y\n" + body(),
    "units row": "t,x,y\ns,m,m/s\n" + body(),
    "units row with a one": "t,x,y\n[s],1,-\n" + body(),
    "groups above": ",position,\nt,x,y\n" + body(),
    "logger": '"TOA5","site","CR1000","7"\n"t","x","y"\n"s","m","V"\n"","Avg","Avg"\n' + body(),
    "markdown": "| t | x | y |\n|---|---|---|\n" + body("| {} | {} | {} |"),
    "rule": "t x y\n--- --- ---\n" + body("{} {} {}"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing separator": "t,x,y\n" + body("{},{},{},"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "pandas index": ",t,x,y\n" + body("{k},{},{},{}"),
    "named index": "Unnamed: 0,t,x,y\n" + body("{k},{},{},{}"),
    "hash index": "#,t,x,y\n" + body("{k},{},{},{}"),
    "r row names": '"t" "x" "y"\n' + body('"{k}" {} {} {}'),
    "text column": "t,note,x,y\n" + body('{},"a, ""b""\nc",{},{}'),
    "numbers in remarks": "t,x,y,note\n" + body("{},{},{},see 3 4"),
    "lines in quotes": '"t,x,y"\n' + body('"{},{},{}"'),
    "tecplot": 'TITLE = "a"\nVARIABLES = "t" "x" "y"\n' + body("{} {} {}"),
    "stray quote": "t,x,y,note\n" + body('{},{},{},5" pipe'),
    "time last": "x,y,Time (s)\n" + body("{1},{2},{0}"),
    "total": CLEAN + "Total,100,3\n",
    "footer": CLEAN + "End of export\n",
    "names again": CLEAN.replace("\n1.0,", "\nt,x,y\n1.0,"),
    "states in rows": "".join(
        f"{n},{','.join(map(str, v))}\n" for n, v in zip("txy", np.array(ROWS).T, strict=True)
    ),
}


@pytest.mark.parametrize("kind", SAME)
def test_a_messy_table_gives_the_clean_values(kind):
    data = text(SAME[kind])
    assert data.names == ["x", "y"]
    np.testing.assert_array_equal(data.t, [T])
    np.testing.assert_array_equal(data.x, [X])


def test_a_clean_table_has_no_notes_and_says_how_it_was_read():
    reading = read(("a.csv", SAME["decimal commas"].encode()))
    assert reading.data.notes == []
    assert reading.roles == {"t": "time", "x": "state", "y": "state"}
    assert (reading.facts["Separator"], reading.facts["Decimal mark"]) == ("semicolon", "comma")


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("", ["x1", "x2"]),
        ("Results\n", ["x1", "x2"]),
        ("# data from the lab\n", ["x1", "x2"]),
        ("0,1,2\n", ["x1", "x2"]),
        ("t,x\n", ["x", "x2"]),
        ("x,y\n", ["x", "y"]),
        ("t,x,x\n", ["x", "x_2"]),
        ("t,X,x\n", ["X", "x"]),
        ("time,1,2\n", ["1", "2"]),
        ("t,5HT,14C\n", ["5HT", "14C"]),
        ("t,'=a,'b'\n", ["=a", "b"]),
        ("t,N,NA\n", ["N", "NA"]),
        (",left,right\nt,x,x\n", ["left x", "right x"]),
        ("t,=SUM(A1),<b>$\\x$</b>\n", ["=SUM(A1)", "<b>$\\x$</b>"]),
        ("t,e\u0301,θ [°]\n", ["é", "θ [°]"]),
    ],
)
def test_names(header, names):
    data = text(header + body())
    assert data.names == names
    np.testing.assert_array_equal(data.x, [X])


def test_units_stay_with_their_names_in_a_spaced_table():
    assert text("time (s) x (m) y [m/s]\n" + body("{} {} {}")).names == ["x (m)", "y [m/s]"]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((wide, "θ温") for wide in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("cp1252", "Température (°C)"),
        ("cp1252", "Größe µm"),
        ("cp1251", "Зайцы"),
        ("gbk", "温度"),
        ("cp932", "温度センサ"),
        ("cp949", "온도"),
    ],
)
def test_encodings(encoding, name):
    data = load(("a.csv", CLEAN.replace("x", name).encode(encoding)))
    assert data.names == [name, "y"]
    np.testing.assert_array_equal(data.x, [X])


def test_a_guessed_code_page_is_noted_and_can_be_set():
    source = ("a.csv", CLEAN.replace("x", "θ").encode("cp1253"))
    assert "encoding" in load(source).notes[0]
    assert load(source, encoding="cp1253").names == ["θ", "y"]


@pytest.mark.parametrize("gap", ["", "NaN", "n/a", "#N/A", "-", "NULL", "inf", "ERR", "-9999"])
@pytest.mark.parametrize("row", [0, 3])
def test_gaps_are_counted(gap, row):
    data = text(CLEAN.replace(f",{X[row, 0]},", f",{gap},"))
    expected = X.copy()
    expected[row, 0] = np.nan
    np.testing.assert_array_equal(data.x, [expected])
    assert "1 missing value" in data.notes[-1]


def test_a_spoilt_first_row_is_kept_beside_a_label():
    data = text("run,t,x,y\n" + body("A,{},{},{}").replace("1200.5", "about 1200"))
    assert data.sample_count == 8
    assert "'about 1200' on line 2" in data.notes[0]


def test_a_stated_missing_value_replaces_the_guess():
    content = "t,x\n0,1\n1,-999\n2,0\n3,2\n4,3\n"
    np.testing.assert_array_equal(text(content, missing=0).x[0][:, 0], [1, -999, np.nan, 2, 3])


def test_blank_cells_in_aligned_columns_keep_their_place():
    data = text(SAME["aligned"].replace(f"{X[2, 0]:>9}", " " * 9))
    assert data.names == ["x", "y"]
    np.testing.assert_array_equal(data.x[0][1:3], [X[1], [np.nan, X[2, 1]]])


def test_names_with_spaces_in_a_spaced_table():
    assert text("Time  Prey count  y\n" + body("{} {} {}")).names == ["Prey count", "y"]
    assert text("Time Prey count y\n" + body("{} {} {}")).names == ["x1", "x2"]


def test_single_spaces_keep_empty_cells_in_place():
    data = text("t x y\n" + body("{} {} {}").replace(f" {X[2, 0]} ", "  "))
    np.testing.assert_array_equal(data.x[0][2], [np.nan, X[2, 1]])


@pytest.mark.parametrize(
    "content", [CLEAN + "2,1,5,0,3\n", SAME["tabs and spaces"] + "2.0 0.5\n"], ids=["long", "short"]
)
def test_a_row_that_cannot_be_matched_to_columns_is_dropped(content):
    data = text(content)
    np.testing.assert_array_equal(data.x, [X])
    assert "Dropped 1 row" in data.notes[0] and "line 10" in data.notes[0]


def test_an_ambiguous_comma_is_asked_about():
    content = "t\tx\n0\t1,234\n1\t2,345\n2\t3,456\n"
    with pytest.raises(InputError, match="'1,234'.*'decimal'"):
        text(content)
    assert text(content, decimal=",").x[0][0, 0] == 1.234
    assert text(content, decimal=".").x[0][0, 0] == 1234


def test_stated_separator_and_header():
    content = "a:b:c\n1:2:3\n" + body("{}:{}:{}")
    data = text(content, separator=":", header=2, time="1")
    assert data.names == ["2", "3"]
    np.testing.assert_array_equal(data.x, [X])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("# nothing\n", "empty"),
        ("t,x,y\n", "no rows of numbers"),
        ("t,x\n0,1\n", "two rows"),
        ("t,x,y\n" + body(each=comma), "commas may mark decimals"),
        (CLEAN.replace("\n0.5,", '\n"0.5,'), "quotation mark"),
        (CLEAN + "t,y,x\n" + body(), "another order"),
        ("t (s),x,t (h),y\n0,1,5,2\n1,3,7,1\n2,2,9,4\n", "count differently"),
        ('{"t": [1, 2]}', "JSON"),
        ("<html><body>404</body></html>", "web page"),
        ("%PDF-1.4", "PDF"),
        ("\1\2\3\4\5\6" * 20, "not text"),
    ],
)
def test_refusals_name_the_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        text(content)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"states": ["xx"]}, "Did you mean 'x'"),
        ({"time": 7}, "0 to 2"),
        ({"time": 1.5}, "name or 0-based position"),
        ({"time": "t", "states": ["t"]}, "twice"),
        ({"time": "t", "step": 1}, "Both"),
        ({"step": 0}, "above 0"),
        ({"encoding": "rot13"}, "Unknown encoding"),
        ({"dayfirst": True}, "Did you mean 'day_first'"),
        ({"header": 99}, "past the end"),
        ({"names": ["a"]}, "1 names for 2"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(InputError, match=cause):
        text(CLEAN, **options)
