"""Rows that are not data, and cells that are more than they seem."""

import datetime
import re
from pathlib import Path

import numpy as np
import pytest
from reading import reader

import ucurve
from ucurve._io.columns import read_columns
from ucurve._io.errors import ReadError
from ucurve.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def column(cells):
    return "a,y\n" + "".join(f"{c},{i % 2}\n" for i, c in enumerate(cells))


WORDS = "red,small,keep\nblue,large,sell\nred,large,keep\nblue,small,sell\n" * 3


@pytest.mark.parametrize(
    "captions",
    [
        "Which colour?,Which size?,What next?\n",
        "Colour of the coat,Size when grown,What the owner did\n",
        "string,string,category\n",
        "(name),(class),(decision)\n",
        "Response,Response,Response\n",
        "-,-,-\n",
        "---,:--:,===\n",
        'Colour?,Size?,Fate?\n"{""Id"":""1""}","{""Id"":""2""}","{""Id"":""3""}"\n',
    ],
)
def test_captions_above_words_are_left_out(read, captions):
    table = read("a,b,c\n" + captions + WORDS)
    assert (table.names, table.y.tolist()) == (("a", "b"), ["keep", "sell"] * 6)
    assert "left out" in table.notes[0] and "line 2" in table.notes[0]
    assert len(read("a,b,c\n" + captions + WORDS, skip=0, header=True).y) > 12


def test_a_rare_first_row_stays(read):
    assert read("a,b,c\ndark green,small,keep\n" + WORDS).notes == ()
    table = read("a,b,c\ngreen,tiny,give\n" + WORDS)
    assert len(table.y) == 13 and "line 2 is read as data" in table.notes[0]


ORANGE_ROWS = "".join(
    f"n{i}\t{'uv'[i % 2]}\t{i}.5\t{i * 7}\t{1 + i % 2}\n" for i in range(12)
)


@pytest.mark.parametrize(
    "header",
    [
        "who\tkind\tsize\tzone\tn\ns\td\tc\td\tc\nmeta\tclass\t\t\tweight\n",
        "who\tkind\tsize\tzone\tn\nstring\tu v\tc\tdiscrete\tc\n\tc\ta=1\t\tw\n",
        "mS#who\tcD#kind\tC#size\tD#zone\twC#n\n",
    ],
)
@pytest.mark.parametrize("delimiter", "\t,")
def test_orange(read, header, delimiter):
    text = (header + ORANGE_ROWS).replace("\t", delimiter)
    table = read(text)
    assert (table.names, table.target) == (("size", "zone"), "kind")
    assert table.X[:2].tolist() == [[0.5, "0"], [1.5, "7"]]
    assert table.sample_weight.tolist() == [1, 2] * 6
    assert read(text, target="who").names == ("kind", "size", "zone")


def test_orange_without_roles(read):
    table = read("a\tb\tc\nd\td\td\n\t\t\n" + WORDS.replace(",", "\t"))
    assert table.y.tolist() == ["keep", "sell"] * 6


def test_orange_above_the_same_letters(read):
    table = read("a\tb\tc\nd\td\td\n\tclass\t\n" + "d\td\tc\nc\tc\td\n" * 2)
    assert (table.target, table.y.tolist()) == ("b", ["d", "c"] * 2)


def test_letters_are_not_taken_for_orange(read):
    assert len(read("p,q,r\nc,t,c\nc,,c\n" + "c,t,c\nt,c,t\n" * 4).y) == 10


HEAD = "plot,water,crop,grade\n"
PLOTS = "A,1.5,3,1\nB,2.5,4,1\nC,8.5,9,2\nD,9.5,8,2\n"


@pytest.mark.parametrize(
    "footer",
    [
        "Total,22,24,6\n",
        "TOTAL:,22,24,\n",
        "Grand total,,,\n",
        ",22,24,6\n",
        "Yhteensä,22,24,6\n",
        "Mean,5.5,6,1.5\n",
        "Overall,5.5,6,\n",
        "Sum,22,24,6\nAverage,5.5,6,1.5\nSD,4.1,2.9,0.6\nMax,9.5,9,2\n",
        "Source: field notes,,,\n",
        "Source: field notes, second visit\n",
        "\n* measured at noon\nRain gauges were read by the farmer\n",
        "All plots were sown in March,,,\n",
        "Notes\nunpublished\n",
        "(4 rows)\n",
        "Total,22,24,6\n,,,\n© The farm,,,\n",
    ],
)
def test_totals_and_footnotes_are_left_out(read, footer):
    table = read(HEAD + PLOTS + footer)
    assert table.X.tolist() == read(HEAD + PLOTS).X.tolist()
    assert table.y.tolist() == [1, 1, 2, 2]
    assert len(table.notes) == 1 and "total or footnote" in table.notes[0]


def test_counts_below_words_are_left_out(read):
    assert read("a,b,c\n" + WORDS + "Count,12,12\n").y.tolist() == ["keep", "sell"] * 6
    assert len(read("a,b,c\n" + WORDS + "all,,keep\n").y) == 13


def test_a_footer_leaves_no_trace_in_the_types(read):
    table = read("a,b,y\n1.5,1,p\n2.5,5more,q\n3.5,1,p\nTotal,,\nSee the log\n")
    assert table.X.tolist() == [[1.5, "1"], [2.5, "5more"], [3.5, "1"]]
    assert read("a,y\n1.5,p\n2.5,q\n3.5,p\nrounded,\n").X.dtype == float


@pytest.mark.parametrize(
    "rows",
    [
        "Total,22,24,6\n" + PLOTS,
        PLOTS.replace("C,", "Subtotal,4,7,2\nC,") + "Subtotal,18,17,4\nTotal,22,24,6\n",
    ],
)
def test_totals_among_the_rows(read, rows):
    assert read(HEAD + rows).X[:, 0].tolist() == list("ABCD")


def test_rows_that_only_look_like_a_footer(read):
    assert read(HEAD + PLOTS + "Max,9.5,9,2\n").notes == ()
    named = read(HEAD + PLOTS + "Total,3.5,1,2\n")
    assert len(named.y) == 5 and "line 6 is read as data" in named.notes[0]
    assert read("loss,n,y\n" + "part,1,0\ntotal,1,1\n" * 5).notes == ()
    with pytest.raises(ReadError, match="no value in line 6"):
        read(HEAD + PLOTS + "E,,,\n")
    with pytest.raises(ReadError, match="line 6 has 1 value"):
        read(HEAD + PLOTS + "Source: notes\n" + PLOTS)


def test_the_footer_can_be_given(read):
    assert len(read(HEAD + PLOTS + "Total,22,24,6\n", footer=0).y) == 5
    assert len(read(HEAD + PLOTS + "E,1\n", footer=2).y) == 3


def test_a_table_without_a_target_keeps_its_rows_and_labels(tmp_path):
    (tmp_path / "t").write_text("at,g,h\n0h,1,1\n1h,1,2\n2h,2,1\nSUM,4,4\n")
    assert read_columns(tmp_path / "t").column(0).tolist() == ["0h", "1h", "2h", "SUM"]


NUMBERS = [str(7000 + 13 * i) for i in range(40)]


@pytest.mark.parametrize(
    "cells",
    [
        [f"PC {n}" if i % 4 == 0 else n for i, n in enumerate(NUMBERS)],
        [*NUMBERS[:30], "A/5 211", "STON/O2. 31", "LINE", "W./C. 66", "C.A. 24"],
        [*NUMBERS[:30], "12B", "14A", "7C", "9B"],
        [f"{n}.5" for n in NUMBERS] + [f"V{i}" for i in range(12)],
        [f"{n}.5" for n in NUMBERS] + [f"V{i}" for i in range(6)],
        [*NUMBERS, "#12", "#13", "#77"],
        [*NUMBERS, "12345-6789", "54321-0042", "20001-1111"],
        [*NUMBERS, *(f"guest {letter}" for letter in "abcdefghijkl")],
    ],
)
def test_codes_among_numbers_are_categories(read, cells):
    table = read(column(cells))
    assert table.X[:, 0].tolist() == cells and "categories" in table.notes[0]


@pytest.mark.parametrize(
    "strays",
    [["7O13"], ["unknown"] * 15, ["<5", "<10", ">900"] * 3, ["3 kg", "4 kg"] * 4],
)
def test_strays_among_numbers_are_refused(read, strays):
    with pytest.raises(ReadError, match="holds numbers, but also"):
        read(column(NUMBERS + strays))


DAYS = [
    datetime.datetime(2023, month, day) for month, day in ((1, 25), (11, 3), (2, 9))
]


@pytest.mark.parametrize(
    "form",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%Y/%m/%d", "%d/%m/%y"),
        *(
            "%d %b %Y",
            "%d%b%Y",
            "%Y年%m月%d日",
            "%a %b %d %H:%M:%S %Y",
            "%d-%b-%y",
            '"%B %d, %Y"',
            "%m/%d/%Y %I:%M %p",
            "%d/%m/%Y %H:%M:%S",
        ),
    ],
)
def test_dates(read, form):
    # On Windows, `strftime` takes only the characters of the code page.
    cells = [re.sub("%.", lambda m, d=day: d.strftime(m[0]), form) for day in DAYS]
    table = read(column([*cells, ""]))
    assert table.X[:, 0].tolist() == [*DAYS, None]
    assert bool(table.notes) == ("%y" in form)


@pytest.mark.parametrize("form", ["%Y-%m", "%m/%Y", "%b-%y", "%B %Y", "%YM%m"])
def test_months(read, form):
    months = [datetime.datetime(2020 + i, 12 - i, 1) for i in range(5)]
    cells = [month.strftime(form) for month in months]
    assert read(column(cells)).X[:, 0].tolist() == months
    assert read(column(cells * 4)).X[:, 0].tolist() == cells * 4  # a few that recur


def test_day_and_month_that_could_be_swapped(read):
    text = column(["1/2/2024", "3/4/2024"])
    assert re.search("day 1 of month 2 .*--dates", read(text).notes[0])
    settled = read(text, dates="mdy")
    assert (settled.X[0, 0], settled.notes) == (datetime.datetime(2024, 1, 2), ())
    assert "categories" in read(column(["13/1/2024", "1/13/2024"])).notes[0]
    with pytest.raises(ReadError, match="--dates"):
        read(text, dates="dm")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["0.5%", "7%"], [0.5, 7]),
        (["$3", "$4.50"], [3, 4.5]),
        (["5 mg", "10 mg"], [5, 10]),
        (["0", "5%", "7%"], [0, 5, 7]),
        (["$3", "-$4.50", "($2)"], [3, -4.5, -2]),
        (["1 year", "2 years", "5 years", "9 years"], [1, 2, 5, 9]),
        (
            ["1 year", "2 years", "5 days", "9 days"],
            ["1 year", "2 years", "5 days", "9 days"],
        ),
        (["USD 1", "USD 2", "USD 5", "USD 9.5"], [1, 2, 5, 9.5]),
        (["'1.5", "'2.5", "'3.5", "'4.5"], [1.5, 2.5, 3.5, 4.5]),
        (["'01", "'02", "'03", "'04"], ["'01", "'02", "'03", "'04"]),
        (["0:01", "1:00:02", "12:00 am", "1:00 PM"], [60, 3602, 0, 46_800]),
        (["8:00", "9:00"] * 3, ["8:00", "9:00"] * 3),
        (["3G", "4G"], ["3G", "4G"]),
        (["1.2.10", "1.3.11"], ["1.2.10", "1.3.11"]),
        (["'1.5'", "'2.5'"], [1.5, 2.5]),
        (["'a, b'", "'it''s'", "'c'", "'d'"], ["a, b", "it's", "c", "d"]),
        (["'t Hart", "o'clock", "'90s"], ["'t Hart", "o'clock", "'90s"]),
    ],
)
def test_few_quantities_and_quotes(read, cells, values):
    assert read(column(cells)).X[:, 0].tolist() == values


@pytest.mark.parametrize("labels", [["0.5%", "1.5%"], ["13/1/2024", "14/1/2024"]])
def test_a_target_keeps_its_spelling(read, labels):
    assert read(column(labels * 2), target="a").y.tolist() == labels * 2


GAPS = "a,y\n1,p\n2,\n3,q\n4,?\n5,p\n"


def test_rows_without_a_class(read):
    with pytest.raises(ReadError, match=r"line 3, 5.* 2 rows of 5.*drop_unlabelled"):
        read(GAPS)
    table = read(GAPS, drop_unlabelled=True)
    assert (table.X.tolist(), table.y.tolist()) == ([[1], [3], [5]], ["p", "q", "p"])
    assert table.X.names == ("a",) and "2 rows of 5 left out" in table.notes[0]
    with pytest.raises(ReadError, match="any row"):
        read("a,y\n1,\n2,\n", drop_unlabelled=True)


def test_the_flag_for_rows_without_a_class(tmp_path, capsys):
    (tmp_path / "t").write_text(GAPS)
    assert main(["search", str(tmp_path / "t")]) == 2
    assert "--drop-unlabelled" in capsys.readouterr().err
    assert main(["search", str(tmp_path / "t"), "--drop-unlabelled"]) == 0


@pytest.mark.parametrize("last", ["P{}", "{}7"])
def test_a_last_column_that_is_no_class(read, last):
    text = "a,b\n" + "".join(f"{i % 2},{last.format(i)}\n" for i in range(9))
    assert re.search("9 values in 9 rows.*--target", read(text).notes[0])
    assert read(text, target="b").notes == ()


def test_random_tables_lose_no_row(read):
    rng = np.random.default_rng(0)
    for _ in range(150):
        rows, width, levels = rng.integers((6, 2, 2), (40, 7, 5))
        cells = rng.integers(0, levels, (rows, width)).astype(str).astype(object)
        cells[:, rng.random(width) < 0.5] += "x"
        text = "\n".join(map(",".join, [list("abcdefg"[:width]), *cells]))
        assert len(read(text, header=True).y) == rows


def test_messages_name_options_in_one_way():
    sources = Path(ucurve.__file__).parent.glob("_io/**/*.py")
    exempt = ("errors.py", "unread.py")  # which has PLINK's own flags
    text = "".join(p.read_text("utf-8") for p in sources if p.name not in exempt)
    assert not re.findall("--[a-z]+", text)
    named = set(re.findall(r"""\b(?:flag|see)\(["'](?:no-)?(\w+)""", text))
    assert named and named <= {*ucurve.read_table.__kwdefaults__, "covariates", "event"}


@pytest.mark.parametrize(
    "above", ["", "# from the trial\n", "Trial\t\t\nDate:\t2024\t\n\n"]
)
@pytest.mark.parametrize("gap", ["", "\n", " \n", "\t\t\n"])
def test_orange_below_titles_and_with_gaps(read, above, gap):
    header = f"a\tb\tc\n{gap}d\td\td\n{gap}\tclass\t\n"
    table = read(above + header + WORDS.replace(",", "\t"))
    assert (table.names, table.y.tolist()) == (
        ("a", "c"),
        ["small", "large", "large", "small"] * 3,
    )


def test_orange_with_a_type_and_a_flag_of_its_own(read):
    table = read("a,b,c\nd,d,basket\nclass,,checked\n" + WORDS)
    assert (table.names, table.y.tolist()) == (("b", "c"), ["red", "blue"] * 6)


@pytest.mark.parametrize("copies", [2, 40])
@pytest.mark.parametrize(
    ("header", "rows"), [("a,b,c\n", WORDS), ("a,b,keep\n", WORDS), (HEAD, PLOTS * 3)]
)
def test_the_headers_of_joined_files_are_left_out(read, header, rows, copies):
    joined, whole = read((header + rows) * copies), read(header + rows * copies)
    assert (joined.names, joined.y.tolist()) == (whole.names, whole.y.tolist())
    assert joined.X.tolist() == whole.X.tolist()
    assert "the header again: line 14" in joined.notes[-1]


def test_data_that_is_spelled_as_the_header_stays(read):
    assert len(read("red,small,keep\n" + WORDS, header=True).y) == 12
    assert len(read(WORDS).y) == 12


def test_a_word_in_a_line_that_is_too_short_leaves_no_trace(read):
    table = read("a,n,y\n1,A,1\n2,B,2\n3,Total,3\n* x\n")
    assert (table.X.tolist(), table.y.tolist()) == ([[1, "A"], [2, "B"]], [1, 2])


@pytest.mark.parametrize(
    ("flags", "target", "names"),
    [
        ("note=first\\ class\t\t", "c", ("a", "b")),
        ("unit=mg\\ per\\ l\tk=v class\t", "b", ("a", "c")),
        ("class k=v\\ meta\t\t", "a", ("b", "c")),
        ("class meta\tclass\t", "b", ("c",)),
        ("class\tw=1\tclass ignore", "a", ("b",)),
    ],
)
def test_oranges_flags_in_any_order_and_with_blanks(read, flags, target, names):
    table = read(f"a\tb\tc\nd\td\td\n{flags}\n" + WORDS.replace(",", "\t"))
    assert (table.target, table.names, len(table.y)) == (target, names, 12)


@pytest.mark.parametrize(
    ("last", "cell"), [("age", lambda i: 20 + i), ("sex", lambda i: "FM"[i % 2])]
)
def test_a_header_whose_names_are_also_values(read, last, cell):
    rows = "".join(
        f"{'no ' * (i % 3 > 0)}tea,{'Not.' * (i % 2)}pub,{'non-' * (i % 5 > 1)}smoker,"
        f"{cell(i)}\n"
        for i in range(20)
    )
    table = read(f"tea,pub,smoker,{last}\n{rows}")
    assert (table.names, table.target) == (("tea", "pub", "smoker"), last)
    assert len(read(rows).y) == len(table.y) == 20


@pytest.mark.parametrize(
    ("header", "third", "last"),
    [
        ("smoker,urban,sex,illness", "FM", "ab"),
        ("smoker,urban,kids,illness", "012", "ab"),
        ("smoker,urban,F,outcome", "FM", "ab"),
        ("smoker,urban,F,y", "FM", "01"),
    ],
)
def test_a_header_whose_other_names_occur_nowhere_below(read, header, third, last):
    rows = "".join(
        f"{('smoker', 'never')[i % 2]},{('urban', 'rural')[i % 5 > 1]},"
        f"{third[i % len(third)]},{last[i % 7 > 2]}\n"
        for i in range(40)
    )
    assert read(f"{header}\n{rows}").names == tuple(header.split(",")[:3])
    assert len(read(f"smoker,urban,X,{last[0]}\n{rows}").y) == 41


@pytest.mark.parametrize("end", ["", ";;"])
def test_lines_that_are_quoted_as_a_whole(read, end):
    lines = ["a,b,y", *(f'"{i}.5,""x, z"",{i % 2}"' for i in range(4))]
    table = read(f"{end}\n".join([f'"{lines[0]}"', *lines[1:], ""]))
    assert table.X.tolist() == [[i + 0.5, "x, z"] for i in range(4)]
    with pytest.raises(ReadError, match=r"line 3 .* quotes"):
        read('a,b,y\n1,u,0\n"2,v,w,1"\n3,u,0\n4,v,1\n')
    with pytest.raises(ReadError, match="quotes enclose whole lines"):
        read('"a b y"\n"1 u 0"\n"2 v 1"\n')


@pytest.mark.parametrize(
    "data",
    [
        "'a,b,y'\n'1,u,0'\n'2,v,1'\n'3,u,0'\n",
        '"""a"",""b"",""y"""\n1,u,0\n2,v,1\n3,u,0\n',
        'a,b,y\n1,u,0\n"2,""v"",1"\n3,u,0\n',
    ],
)
def test_single_quotes_around_lines_and_quotes_around_only_some(read, data):
    table = read(data)
    assert table.names == ("a", "b") and table.y.tolist() == [0, 1, 0]
    assert table.X.tolist() == [[1, "u"], [2, "v"], [3, "u"]]


def test_a_number_that_is_a_name_is_suggested_as_one(read):
    with pytest.raises(ReadError, match="name:2019"):
        read("town,2019,2020\nA,1,7\nA,0,8\n", target=2019)
    with pytest.raises(ReadError, match=r"from 0 to 2$"):
        read("town,2019,2020\nA,1,7\nA,0,8\n", target=2021)
