"""Known formats that are not read are refused by their names."""

import gzip

import pandas as pd
import pytest
from reading import reader, zipped

from ucurve import read_table
from ucurve._io.errors import ReadError

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CALLS = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT a\n1 5 r A G . . . GT 0/1\n"
CALLS = CALLS.replace(" ", "\t")
PED = "f a 0 0 1 2 A G 0 0 T T\nf b 0 0 2 -9 A A C C G T\n"
NUMBERS = "1 1 0 0 1 2 1 2 2 2\n1 2 0 0 2 1 1 1 0 0\n"


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("##fileformat=VCFv4.3\n" + CALLS, "VCF file.*plink --vcf FILE --make-bed"),
        (gzip.compress(CALLS.encode(), mtime=0), "VCF file"),
        (b"BCF\2\2" + bytes(9), "BCF file.*--bcf"),
        (PED, r"\.ped file.*plink --file NAME --make-bed"),
        ("# by hand\n" + PED.replace(" ", "\t"), r"\.ped"),
        ("f a 0 0 1 1.5 AG 00 TT\n", r"\.ped"),
        ("f a 0 0 1 1" + " A C" * 5000 + "\n", r"\.ped"),
        ("1 rs1 0 5 A A A C\nX rs2 0.5 9 G G 0 0\n", r"\.tped file.*--tfile"),
        ("1 rs1 0 5 A C\n", r"\.bim file.*give the \.bed"),
        ("CHR\tSNP\t(C)M\tPOS\tCOUNTED\tALT\tf_a\n1\tr\t0\t5\tA\tC\t2\n", r"\.traw"),
        ("s1 rs1 5 A C 1 0 0 0.1 0.9 0\n", r"Oxford \.gen"),
        (b"\x6c\x1b\x10" + bytes(9), r"\.pgen file.*plink2 --pfile"),
        (b"\x14\0\0\0" + bytes(12) + b"bgen", "BGEN"),
        (gzip.compress(b"X\n\0\0\0\3\0\4", mtime=0), "R data"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 5\n", "Matrix M"),
        (">seq\n" + "ACGT" * 15 + "\n", "FASTA"),
        ("ID_1 ID_2 missing sex y\n0 0 0 D B\nf a 0 1 0\n", r"Oxford \.sample"),
        ('<table border="1">\n<tr><td>1</td></tr>\n</table>\n', "HTML"),
        (zipped({"X.npy": "", "y.npy": ""}), "NumPy file"),
    ],
    ids=range(19),
)
def test_refused_by_name(read, data, message):
    with pytest.raises(ReadError, match=message):
        read(data)


def test_numbers_are_alleles_only_beside_a_map(read, tmp_path):
    assert read(NUMBERS).X.shape == (2, 9)
    assert read(PED, header=False).X.shape == (2, 11)
    (tmp_path / "table.map").touch()
    with pytest.raises(ReadError, match=r"\.ped"):
        read(NUMBERS)


def test_a_joined_file_keeps_plinks_command(read, tmp_path):
    (tmp_path / "calls").write_text(CALLS)
    with pytest.raises(ReadError, match=r"joining .*plink --vcf"):
        read("id,y\na,1\n", join=tmp_path / "calls")


@pytest.mark.parametrize(
    ("data", "beside", "message"),
    [
        ("1 rs1 0 5\n1 rs2 0 9\n", "ped", r"\.map file.*--file"),
        ("f a 0 0 1 2\nf b 0 0 2 1\n", "tped", r"\.tfam file.*--tfile"),
        ("f\ta rs1  A G\nf\tb rs1  0 0\n", "map", r"\.lgen file.*--lfile"),
    ],
)
def test_a_companion_tells_the_format(read, tmp_path, data, beside, message):
    (tmp_path / f"table.{beside}").touch()
    with pytest.raises(ReadError, match=message):
        read(data)


def test_a_delimiter_is_suggested_only_for_text(read, tmp_path):
    frame = pd.DataFrame({"a,y": ["1,p", "2,q"]})
    frame.to_excel(tmp_path / "t.xlsx", index=False)
    with pytest.raises(ReadError, match=r"only one column.*save them as CSV$"):
        read_table(tmp_path / "t.xlsx")
    with pytest.raises(ReadError, match=r"besides the target$"):
        read(frame.to_parquet())
