"""Reading time courses, writing and drawing networks, and `ucurve network`."""

import gzip
import io
import itertools
import json
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from ucurve._genes import geo
from ucurve.cli import main
from ucurve.genes import Network, infer_network, read_series

pytestmark = pytest.mark.filterwarnings("ignore:.*\\.csv(.gz)?. ")

ONE, TWO = [[1.5, 4], [2.5, 6], [0.5, 5]], [[7.5, 9], [8.5, 3]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def file(lines, name="genes.csv"):
    Path(name).write_text(lines.replace(" ", "\n") + "\n")
    return name


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("a,b 1.5,4 2.5,6 0.5,5", [ONE]),
        ("Time,a,b 20,0.5,5 0,1.5,4 10,2.5,6", [ONE]),
        (",a,b 0,1.5,4 1,2.5,6 2,0.5,5", [ONE]),
        ("sample,a,b 0h,1.5,4 1h,2.5,6 2h,0.5,5", [ONE]),
        (
            "series,time,a,b p,0,1.5,4 q,1,8.5,3 p,1,2.5,6 q,0,7.5,9 p,2,0.5,5",
            [ONE, TWO],
        ),
        ("gene,t0,t1,t2 a,1.5,2.5,0.5 b,4,6,5", [ONE]),
        ("gene,0,10,20 a,1.5,2.5,0.5 b,4,6,5", [ONE]),
        (",early,middle,late a,1.5,2.5,0.5 b,4,6,5", [ONE]),
        ("ID,0,10,20 a,1.5,2.5,0.5 b,4,6,5", [ONE]),
        ("time,0,10,20 a,1.5,2.5,0.5 b,4,6,5", [ONE]),
        (
            "series,1,1,1,2,2 time,0,1,2,0,1 a,1.5,2.5,0.5,7.5,8.5 b,4,6,5,9,3",
            [ONE, TWO],
        ),
        ("series,p,p,p,q,q a,1.5,2.5,0.5,7.5,8.5 b,4,6,5,9,3", [ONE, TWO]),
        (
            "gene,t0,t1,t2,t0,t1 series,1,1,1,2,2 a,1.5,2.5,0.5,7.5,8.5 b,4,6,5,9,3",
            [ONE, TWO],
        ),
    ],
)
def test_layouts(lines, expected):
    series = read_series(file(lines))
    assert [course.tolist() for course in series] == expected
    assert {course.names for course in series} == {("a", "b")}


def text_file(text, name="genes.csv"):
    Path(name).write_bytes(text.encode())
    return name


def read(path, **options):
    series = read_series(path, **options)
    assert {course.names for course in series} == {("a", "b")}
    return [course.tolist() for course in series]


@pytest.mark.parametrize(
    "heading",
    [
        "Time (min)",
        "time [h]",
        "Time(hours)",
        "time_h",
        "time.min",
        "Time/s",
        "TimePoint",
        "time point",
        "Time in days",
        "t (min)",
        "Time..min.",
        "Sampling time",
    ],
)
def test_time_is_time_under_any_heading(heading):
    down = f"{heading},a,b\n20,0.5,5\n0,1.5,4\n10,2.5,6\n"
    assert read(text_file(down)) == [ONE]
    assert read(text_file(f"a,b,{heading}\n0.5,5,20\n1.5,4,0\n2.5,6,10\n")) == [ONE]
    assert read(text_file(f"{heading},20,0,10\na,0.5,1.5,2.5\nb,5,4,6\n")) == [ONE]
    frame = pd.read_csv(io.StringIO(down))
    assert infer_network(frame).names == ("a", "b")


@pytest.mark.parametrize("heading", ["t", "Hours", "min", "day", "hpi", "time of day"])
def test_a_doubtful_heading_is_time_only_if_it_rises(heading):
    rising = text_file(f"{heading},a,b\n0,1.5,4\n10,2.5,6\n20,0.5,5\n")
    with pytest.warns(UserWarning, match="taken for the time"):
        assert read(rising) == [ONE]
    with pytest.warns(UserWarning, match="taken for the time"):
        assert infer_network(pd.read_csv(rising)).names == ("a", "b")
    (course,) = read_series(text_file(f"{heading},a\n0.3,1\n0.1,2\n0.2,3\n"))
    assert course.names == (heading, "a")


def test_genes_that_sound_like_time_stay_genes():
    (course,) = read_series(file("TIMELESS,tim,T,Hr 1,1,1,1 2,2,2,2 3,3,3,3"))
    assert course.names == ("TIMELESS", "tim", "T", "Hr")
    (course,) = read_series(file("time,T,a 0,1,5 1,2,4 2,3,6"))
    assert infer_network([course]).names == ("T", "a")


def test_times_in_several_units_are_put_on_one_scale():
    assert read(text_file("time,a,b\n1 h,0.5,5\n0,1.5,4\n30 min,2.5,6\n")) == [ONE]
    assert read(file("gene,1h,0h,30min a,0.5,1.5,2.5 b,5,4,6")) == [ONE]


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\n\n"])
@pytest.mark.parametrize(
    "lines",
    [
        '"Time"\ta\tb||0\t1.5\t4|50\t2.5\t6|100\t0.5\t5||0\t7.5\t9|50\t8.5\t3|',
        "time,a,b|50,2.5,6|0,1.5,4|100,0.5,5|,,||10,7.5,9|20,8.5,3||",
        "t,a,b|0,1.5,4|1,2.5,6|2,0.5,5||0,7.5,9|1,8.5,3",
        "a,b|1.5,4|2.5,6|0.5,5| |7.5,9|8.5,3",
    ],
)
def test_a_blank_line_starts_a_series(lines, newline):
    with pytest.warns(UserWarning, match="starts a series, which makes 2"):
        assert read(text_file(lines.replace("|", newline))) == [ONE, TWO]


@pytest.mark.parametrize(
    "lines",
    [
        "time,a,b 0,1.5,4 1,2.5,6  2,0.5,5",
        "series,a,b p,1.5,4 p,2.5,6  p,0.5,5",
        "a,b  1.5,4  2.5,6  0.5,5",
        "gene,t0,t1,t2 a,1.5,2.5,0.5  b,4,6,5",
    ],
)
def test_other_blank_lines_start_none(lines):
    assert read(file(lines)) == [ONE]


def series_matrix(titles, values, ids="ab"):
    samples = [f"GSM{i}" for i in range(len(values))]
    rows = zip(ids, *values, strict=True)
    return "".join(
        "\t".join(f'"{c}"' if isinstance(c, str) and c[0] != "!" else str(c) for c in r)
        + "\n"
        for r in [
            ["!Series_title", 'Generated, with a stray " in it'],
            [],
            ["!Sample_title", *titles],
            ["!Sample_geo_accession", *samples],
            ["!series_matrix_table_begin"],
            ["ID_REF", *samples],
            *rows,
            ["!series_matrix_table_end"],
        ]
    )


@pytest.mark.parametrize(
    ("titles", "order", "expected", "note"),
    [
        ("early,middle,late", [0, 1, 2], [ONE], "in the order of the file"),
        ("2 h,0 h,30 min", [2, 0, 1], [ONE], "from the samples' titles"),
        ("day 10 (S7),day 1 (S8),day 2 (S9)", [2, 0, 1], [ONE], "times from their"),
        ("chip 9 day 1,chip 8 day 2,chip 7 day 3", [0, 1, 2], [ONE], "order of the"),
        (
            "wt_0h_rep1,wt_0h_rep2,wt_1.5h_rep1,wt_1.5h_rep2,wt_12h_rep1",
            [0, 3, 1, 4, 2],
            [ONE, TWO],
            "times and series",
        ),
    ],
)
def test_a_series_matrix_of_geo(titles, order, expected, note):
    text = series_matrix(titles.split(","), [(ONE + TWO)[i] for i in order])
    Path("packed.csv.gz").write_bytes(gzip.compress(text.encode()))
    Path("wide.csv").write_text(text, "utf-16", newline="\r\n")
    Path("marked.csv").write_text(text, "utf-8-sig", newline="\r")
    Path("latin.csv").write_text(text.replace("stray", "égaré"), "latin-1")
    for path in ("packed.csv.gz", "wide.csv", "marked.csv", "latin.csv"):
        with pytest.warns(UserWarning, match=note):
            assert read(path) == expected


@pytest.mark.parametrize(
    ("titles", "shown"),
    [
        ("1h;0h;0,5h", "'0h', '0.5h', '1h'"),
        ("wt 1h;wt 0h;wt 1/2h", "'0h', '0.5h', '1h'"),
        ("1d;30m;2h", "'30m', '2h', '1d'"),
        ("rep1,5h;rep1,0h;rep1,2h", "'0h', '2h', '5h'"),
        ("0d;2wk;3m", None),
        ("6h;1wk;3m", None),
        ("0,5h;1,5h;2,25h", None),
        ("1h;1 1/2h;2h", None),
        ("1h;1:30h;2h", None),
        ("0_5h;1h;2h", None),
        ("day 1;day 1,5;day 0,5", None),
    ],
)
def test_times_in_titles_are_right_or_not_used(titles, shown):
    order = [0, 1, 2] if shown is None else [2, 0, 1]
    path = text_file(series_matrix(titles.split(";"), [ONE[i] for i in order]))
    with pytest.warns(UserWarning, match=shown or "order of the file"):
        assert read(path) == [ONE]


def test_a_series_matrix_keeps_its_ids_and_gaps():
    text = series_matrix("xyz", [[1, 2], ["null", 4], [5, 6]], ids=["007", "10"])
    (course,) = read_series(text_file(text))
    assert course.names == ("007", "10") and np.isnan(course[1, 0])
    (course,) = read_series(text_file(text), ignore=["GSM1"])
    assert course.tolist() == [[1, 2], [5, 6]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("!series_matrix_table_end", "", "cut short"),
        ("!series_matrix_table_begin", "", "has no table"),
        ('"a"\t1.5', '"a"\t1.5\t1', "line [678]"),
        ('"1 h"', '"0 h"', "repeat a time.*--ignore"),
    ],
)
def test_a_damaged_series_matrix_is_refused(old, new, message):
    text = series_matrix(["0 h", "1 h", "2 h"], ONE)
    with pytest.raises(ValueError, match=f"genes.csv.*{message}"):
        read_series(text_file(text.replace(old, new)))


@pytest.mark.filterwarnings("ignore:standard input")
@pytest.mark.parametrize("text", [series_matrix("xyz", ONE), "a,b\n1.5,4\n2.5,6\n.5,5"])
def test_standard_input_is_read_once(monkeypatch, text):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert read("-") == [ONE]


def test_a_guess_is_told_and_can_be_overruled():
    path = file("sample,a,b early,1.5,4 middle,2.5,6 late,0.5,5")
    with pytest.warns(UserWarning, match="taken to be in rows"):
        read_series(path)
    assert read_series(path, genes_in="columns")[0].tolist() == ONE
    bare = file("1.5,2.5,0.5 4,6,5")
    assert read_series(bare, genes_in="rows")[0].tolist() == ONE
    assert read_series(file("GeneID,t0,t1 672,1,2 7157,3,4"))[0].names == (
        "672",
        "7157",
    )


def test_files_are_matched_by_name():
    first = file("a,b 1.5,4 2.5,6 0.5,5", "first.csv")
    series = read_series(first, file("b,a 9,7.5 3,8.5"))
    assert [course.tolist() for course in series] == [ONE, TWO]
    with pytest.raises(ValueError, match=r"genes\.csv lacks.*'b'"):
        read_series(first, file("c,a 9,7.5 3,8.5"))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("a,b,a 1,2,3 4,5,6", "'a' 2 times"),
        ("gene,t0,t1 a,1,2 a,3,4", "'a' 2 times"),
        ("time,a 0,1 1,2 0,3 1,4", "time 0 more than once"),
        ("gene,t0,t1,t0,t1 a,1,2,3,4 b,4,5,6,7", "more than once"),
        ("time,a,b 0,1,2 1,3,high 2,4,low", "gene 'b' has 'high'"),
        ("series,time 1,0 1,1", "has no genes"),
        ("time,a 2024-01-01,1 2024-01-02T03:00Z,2", "time zone in some rows"),
        ("time_h,time_min,a 0,0,1 1,60,2", "each of 'time_h', 'time_min'"),
    ],
)
def test_bad_files_are_named(lines, message):
    with pytest.raises(ValueError, match=f"genes.csv.*{message}"):
        read_series(file(lines))


def network(*names):
    edges = [(names[0], name, 0.9 / i) for i, name in enumerate(names[1:], 1)]
    return Network(names=names, predictors={}, edges=edges)


def test_networkx_opens_every_format():
    net = network("TNF-α", 'a "b", c', "<&>")
    for suffix, separator in ((".csv", ","), (".tsv", "\t")):
        net.save(f"edges{suffix}")
        table = pd.read_csv(f"edges{suffix}", sep=separator)
        graph = nx.from_pandas_edgelist(table, edge_attr=True, create_using=nx.DiGraph)
        assert list(graph.edges(data="score")) == net.edges
    net.save("edges.graphml", min_score=0.5)
    graph = nx.read_graphml("edges.graphml")
    assert graph.is_directed()
    graph = nx.relabel_nodes(graph, dict(graph.nodes(data="name")))
    assert (tuple(graph), list(graph.edges(data="score"))) == (net.names, net.edges[:1])
    with pytest.raises(ValueError, match="must end in"):
        net.save("edges.xlsx")


def test_graphml_ids_are_distinct_name_tokens():
    ordinary = ["TNF-α", "1007_s_at", "HLA.B:27", "基因", "a_____b", "_"]
    odd = ["a /// b", "a ||| b", "", " ", "Na⁺", "x²", "µ", "a\nb", "a\\nb", "\ud800"]
    network(*odd, *ordinary).save("edges.graphml")
    graph = nx.read_graphml("edges.graphml")
    ids = list(graph)
    assert len(ids) == len(odd + ordinary) and ids[len(odd) :] == ordinary
    assert all(re.fullmatch(r"\w+", each, re.ASCII) for each in ids[: len(odd)])
    assert graph.nodes[ids[0]]["name"] == "a /// b"
    assert list(graph.successors(ids[0])) == ids[1:]


@pytest.mark.parametrize(("genes", "count"), [(2, 2), (5, 20), (8, 56), (40, 60)])
@pytest.mark.parametrize("hub", [False, True])
def test_no_two_arrowheads_touch(genes, count, hub):
    names = tuple(f"g{i}" for i in range(genes))
    pairs = [(a, b) for b, a in itertools.permutations(names, 2)]
    if not hub:
        np.random.default_rng(genes).shuffle(pairs)
    edges = [(*pair, 0.9) for pair in pairs[:count]]
    axes = Network(names=names, predictors={}, edges=edges).plot().axes[0]
    heads = axes.collections[0].get_paths()
    assert len(heads) == count
    assert not any(a.intersects_path(b) for a, b in itertools.combinations(heads, 2))


def test_names_stay_text():
    net = network("=1+1", "$\\bad{$\x1b")
    net.save("edges.csv")
    assert Path("edges.csv").read_text().splitlines()[1] == "'=1+1,$\\bad{$\\x1b,0.9"
    net.save("edges.graphml")
    shown = ["=1+1", "$\\bad{$\\x1b"]
    assert [n for _, n in nx.read_graphml("edges.graphml").nodes(data="name")] == shown
    figure = net.plot()
    figure.savefig("network.png")
    assert [text.get_text() for text in figure.axes[0].texts] == shown


def test_the_picture_says_what_it_leaves_out():
    net = network(*(f"g{i}" for i in range(40)))
    axes = net.plot(min_score=0, max_edges=20).axes[0]
    assert (len(axes.patches), len(axes.texts)) == (20, 21)
    assert axes.get_title("left").startswith("The strongest 20 of 39 edges")
    assert net.plot(min_score=1).axes[0].get_title("left").startswith("0 edges")


def test_the_command(capsys):
    a = np.random.default_rng(0).integers(3, size=30)
    pd.DataFrame({"a": a, "twin": a, "c": np.roll(a, 1)}).T.to_csv("genes.csv")
    line = [
        "network",
        "genes.csv",
        "--max-features",
        "1",
        "--targets",
        "c",
        "--jobs",
        "1",
    ]
    assert main([*line, "--output", "edges.csv", "--plot", "network.svg"]) == 0
    out, err = capsys.readouterr()
    assert "c       0.0000  optimal  a | twin  (2 tie)\n" in out
    assert "0.500  twin -> c\n" in out
    assert "taken to be in rows" in err
    assert pd.read_csv("edges.csv").source.tolist() == ["a", "twin"]
    assert "<svg" in Path("network.svg").read_text()
    assert main([*line, "--json"]) == 0
    assert list(json.loads(capsys.readouterr().out)["predictors"]) == ["c"]
    assert main([*line, "--output", "network.json"]) == 0
    assert Network.load("network.json").predictors["c"].names == ("a",)


def test_the_command_leads_from_the_entropy_to_the_bayes_cost(capsys):
    course = np.random.default_rng(0).integers(2, size=(300, 4))
    pd.DataFrame(course, columns=list("abcd")).to_csv("genes.csv", index=False)
    line = ["network", "genes.csv", "--jobs", "1"]
    assert main(line) == 0
    assert "use --cost additive" in capsys.readouterr().out
    assert main([*line, "--cost", "bayes"]) == 0
    assert capsys.readouterr().out.count("optimal  none\n") == 4


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--output genes.csv", "would overwrite the input"),
        ("--output edges.txt", "must end in"),
        ("--targets z", "'z'"),
        ("--lag 5", "too short"),
        ("absent.csv", "absent.csv"),
    ],
)
def test_the_command_refuses(capsys, flags, message):
    assert main(["network", file("a,b 1.5,4 2.5,6 0.5,5"), *flags.split()]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    "lines",
    [
        "time,a,b,about 0,1.5,4,checked 1,2.5,6, 2,0.5,5,again",
        "gene,about,t0,t1,t2 a,kinase,1.5,2.5,0.5 b,cyclin,4,6,5",
    ],
)
def test_a_column_of_descriptions_is_left_out(lines):
    with pytest.warns(UserWarning, match="left out, as words: 'about'"):
        (course,) = read_series(file(lines))
    assert (course.names, course.tolist()) == (("a", "b"), ONE)


@pytest.mark.parametrize("heading", ["Zeit", "Temps_min", "age(d)"])
def test_time_in_other_words(heading):
    with pytest.warns(UserWarning, match="taken for the time"):
        (course,) = read_series(file(f"{heading},a,b 0,1.5,4 1,2.5,6 2,0.5,5"))
    assert course.tolist() == ONE


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("step", [1, 2, 7, 1000])
def test_a_series_matrix_is_copied_alike_in_any_pieces(ending, step):
    lines = ["!Series_title\tx", '!Sample_title\t"p"\tq', "!series_matrix_table_begin"]
    lines += ["ID\tA\tB", "", "g!\t1\t2", "!series_matrix_table_end"]
    data, table = ending.join(lines).encode(), io.BytesIO()
    pieces = (data[at : at + step] for at in range(0, len(data), step))
    assert geo.copy_table(pieces, table) == ["p", "q"]
    assert table.getvalue() == b"\n\n\nID\tA\tB\n\ng!\t1\t2\n"


def test_a_series_matrix_of_too_many_cells_is_not_copied(monkeypatch):
    monkeypatch.setattr("ucurve._io.limits.MAX_FILE_CELLS", 5)
    table, pieces = io.BytesIO(), [b"!series_matrix_table_begin\n", *[b"g\t1\n"] * 9]
    with pytest.raises(ValueError, match="limit of 5 cells"):
        geo.copy_table(pieces, table)
    assert table.getvalue().count(b"g") == 2


def test_too_many_cells_are_refused_before_the_disk_is_used(monkeypatch):
    lines = ["!Series_title\tx", "!series_matrix_table_begin", "ID\tA\tB\tC"]
    lines += ["g\t1\t2\t3", "h\t6\t4\t5", "!series_matrix_table_end"]
    path = file(" ".join(lines))
    monkeypatch.setattr("ucurve._io.content.CHUNK_BYTES", 8)
    monkeypatch.setattr("ucurve._io.limits.MAX_FILE_CELLS", 20)
    assert read_series(path)[0].tolist() == [[1, 6], [2, 4], [3, 5]]
    monkeypatch.setattr("ucurve._io.limits.MAX_FILE_CELLS", 11)
    monkeypatch.delattr("tempfile.TemporaryDirectory")
    with pytest.raises(ValueError, match="limit of 11 cells"):
        read_series(path)
