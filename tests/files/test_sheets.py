"""A sheet as people save it gives the clean sheet's network, or a message with the cause."""

import datetime
import re
import unicodedata
import zipfile
from io import BytesIO

import pytest

import qnetlib as qn
from tests.files.helpers import NETWORK, ROWS, as_text, as_workbook, load_content

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CLEAN = as_text()
HEADER, BODY = ROWS[0], ROWS[1:]


def grouped(thousands, mark):
    signs = str.maketrans({",": thousands, ".": mark})
    return lambda x: x if isinstance(x, str) else f"{x:,}".translate(signs)


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page in a title": f"Маршрут цеха\n{CLEAN}".encode("cp1251"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "mac lines": CLEAN.replace("\n", "\r").rstrip(),
    "tabs": as_text(separator="\t"),
    "semicolons": as_text(separator=";"),
    "decimal commas": as_text(separator=";").replace(".", ","),
    "quoted decimal commas": as_text(cell=lambda x: f'"{x}"'.replace(".", ",")),
    "thousands commas": as_text(separator="\t", cell=grouped(",", ".")),
    "thousands points": as_text(separator=";", cell=grouped(".", ",")),
    "thousands spaces": as_text(separator=";", cell=grouped("\u202f", ",")),
    "thousands apostrophes": as_text(separator=";", cell=grouped("’", ".")),
    "exponents": CLEAN.replace("0.45", "4.5E-01"),
    "whole numbers with a point": as_text(cell=lambda x: str(x if isinstance(x, str) else x + 0.0)),
    "full-width digits": CLEAN.replace("0.45", "０．４５"),
    "capitals": as_text([[key.upper() for key in HEADER], *BODY]),
    "column order": as_text([row[::-1] for row in ROWS]),
    "spaces": as_text(cell=lambda x: f"  {x}\xa0"),
    "spaces around quotes": as_text(cell=lambda x: f' "{x}" '),
    "invisible characters": CLEAN.replace("mill", "mill\u200b\0", 1),
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n,,,\n  \n"),
    "title": f'sep=,\n"Mean" times; by station, 2024\nstation,north\n\n{CLEAN}',
    "extra columns": as_text([["setup", *HEADER, "time", ""], *(["x", *r, "y", ""] for r in BODY)]),
    "cell of two lines": as_text([[*HEADER, '"my\nnote"'], *([*r, '"a,\nb"'] for r in BODY)]),
    "trailing separators": as_text([HEADER, *([*row, ""] for row in BODY)]),
    "short rows": re.sub(",+\n", "\n", CLEAN),
    "units": CLEAN.replace("mean", "Mean (min)").replace("mttf", "MTTF [min]"),
    "row of units": as_text([HEADER, [None, None, None, "min", "-", *[None] * 3, "min"], *BODY]),
    "row of dashes": as_text([HEADER, ["---"] * len(HEADER), *BODY]),
    "rows out of order": as_text([HEADER, BODY[2], BODY[3], BODY[0], BODY[1]]),
    "steps with gaps": re.sub(r"^([AB]),(\d)", r"\1,\g<2>0", CLEAN, flags=re.M).replace(
        "A,30", "A,100"
    ),
    "no step column": as_text([[row[0], *row[2:]] for row in ROWS]),
    "product named once": CLEAN.replace("A,2", ",2").replace("A,3", ",3"),
    "no limit in words": CLEAN.replace("2,,1200.5", "2,Inf,1200.5").replace(",5,,", ",5,-,n/a"),
    "workbook": as_workbook(route=ROWS),
    "workbook of text": as_workbook(route=[[x and str(x) for x in row] for row in ROWS]),
    "workbook with a cover": as_workbook(
        cover=[["station"], [1]], route=[["Routes"], [], *([None, *row] for row in ROWS)]
    ),
}


@pytest.mark.parametrize("form", SAME)
def test_gives_the_same_network(form, tmp_path):
    assert load_content(tmp_path, SAME[form]) == NETWORK


WRONG = {
    "": "The file is empty",
    "station,mean\n": "no rows below the header",
    "a,b\n1,2\n": "header with 'station' and 'mean'",
    "staton,mean\nx,1\n": "Row 1: Unknown column 'staton'. Did you mean 'station'?",
    "Title\nstation,means\nx,1\n": "Row 2: Unknown column 'means'. Did you mean 'mean'?",
    "station,mean,svc\nx,1,2\n": "'svc'. Did you mean 'scv'?",
    "station,mean,Servrs\nx,1,2\n": "'Servrs'. Did you mean 'servers'?",
    "station,mean,mtbf,mttr\nx,1,9,1\n": "'mtbf'. Did you mean 'mttf'?",
    "station,hours\nx,1\n": "no column 'mean'. The header has 'station', 'hours'",
    "station,mean,Mean\nx,1,2\n": "2 columns named 'mean'",
    "station,mean\n\nx,1\ny,abc\n": "Row 4: The mean must be a number, not 'abc'",
    "station,mean\nx,nan\n": "Row 2: The mean must be a number",
    "station,mean\nx,1_0\n": "Row 2: The mean must be a number",
    "station,mean\nx,1e999\n": "Row 2: The mean must be a positive number",
    "station,mean\nx,-1\n": "Row 2: The mean must be a positive number, not -1",
    "station,mean\nx,\n": "Row 2: The mean is empty",
    "station,mean\nx,1\n,2\n": "Row 3: The station is empty",
    "station,mean\n#REF!,2\n": "Row 2: The station is #REF!",
    "station,mean,scv\nx,1,50%\n": "Row 2: The scv must be a number",
    "station,mean,scv (%)\nx,1,50\n": "in percent",
    "station,mean,servers\nx,1,0\n": "Row 2: The number of servers must be a whole number",
    "station,mean,buffer\nx,1,0\n": "Row 2: The buffer, which counts the job in service",
    "station,mean,servers\nx,1,2\nx,1,3\n": "Row 3: The station 'x' has servers 3 here, but 2 in",
    "station,mean,mttf,mttr\nx,1,5,\n": "Row 2: The station 'x' has an mttf, but no mttr",
    "step,station,mean\n1,x,1\n1,y,1\n": "Row 3: Step 1 is also in row 2. Several routes need",
    "step,station,mean\n1.9,x,1\n1.10,y,1\n": "Row 2: The step must be a whole number",
    "product,station,mean\nA,x,1\nA,y,1\n,z,1\n": "Row 4: The product is empty",
    "station,mean\nx,1\ny,2\nTotal,3\n": "Row 4: 'Total' marks a row of totals",
    "station,mean (min),mttf (h),mttr\nx,1,9,1\n": "different units: mean (min), mttf (h)",
    "station,mean,mttf,mttr\n,min,h,h\nx,1,9,1\n": "different units",
    "station,mean\nx,1,5\n": "Row 2 has 3 cells, but the header has 2",
    "station,mean,note\nx,1,5,\ny,2,\n": "Row 2 has 4 cells",
    'station,mean,note\nx,1,"oops\ny,2,\n': "Row 2: A quotation mark",
    'station,mean\nx,"1,250"\n': "Row 2: The mean is '1,250', which could mean 1.25 or 1250",
    "station;mean\nx;1,250\ny;3\n": "could mean 1.25 or 1250",
    "station;mean\nx;1.250\ny;0,5\n": "could mean 1.25 or 1250",
    "station\tmean\nx\t1,250\ny\t0.5\n": "could mean 1.25 or 1250",
    "station;mean\nx;1,250\ny;0,5\nz;0.5\n": "could mean 1.25 or 1250",
    "station,time\nx,1\n": "If it holds mean times, name it 'mean'",
    "step,station,time\n1,x,1\n": "Row 2: A mean and an SCV need two or more",
    "step,station,time\n1,x,1\n1,y,2\n": "Row 3: The step 1 has station 'y' here",
    "station,mean\nПечь,1\n".encode("cp1251"): "Row 2: The station 'Ïå÷ü' is garbled",
    "station,mean\n加热炉,1\n".encode("gbk"): "give its encoding",
    "station,mean\nÜber,1\n".encode() + "Über,2\n".encode("cp1252"): "Row 2",
    "station,mean\nx,1\n".encode("utf-16")[:-1]: "is not utf-16 text",
    b"\xd0\xcf\x11\xe0 old": "Save it as xlsx or CSV",
    b"PK\x03\x04 cut short": "not a readable xlsx workbook",
}


@pytest.mark.parametrize("content", WRONG, ids=range(len(WRONG)))
def test_names_the_file_the_row_and_the_cause(content, tmp_path):
    with pytest.raises(qn.ModelError, match=r"shop\.csv: .*" + re.escape(WRONG[content])):
        load_content(tmp_path, content)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        (datetime.time(0, 5), "00:05:00"),
        (datetime.datetime(2024, 5, 1), "2024-05-01"),
        (True, "True"),
        ("=1+1", "a formula with no saved result"),
        ("1,250", "could mean"),
    ],
)
def test_a_cell_that_is_no_number_never_passes_for_one(cell, cause, tmp_path):
    book = as_workbook(route=[["station", "mean", "scv"], [], ["x", 1, cell]])
    with pytest.raises(qn.ModelError, match=f"Row 3: The scv .*{cause}"):
        load_content(tmp_path, book, "shop.xlsx")


def test_formulas_count_by_their_saved_results(tmp_path):
    book = as_workbook(route=[["station", "mean", "buffer"], ["x", "=1+1", '=""']])
    with zipfile.ZipFile(BytesIO(book)) as old, zipfile.ZipFile(file := BytesIO(), "w") as new:
        for name in old.namelist():
            part = re.sub(rb"1\+1</f><v ?(/>|></v>)", b"1+1</f><v>2</v>", old.read(name))
            new.writestr(name, part.replace(b'<c r="C2"', b'<c r="C2" t="str"'))
    (product,) = load_content(tmp_path, file.getvalue(), "shop.xlsx").products
    assert (product.means, product.buffers) == ((2.0,), (None,))


def test_the_user_settles_what_the_file_leaves_open(tmp_path):
    sheet = "station;mean\nПечь;1,250\n".encode("cp1251")
    for mark, mean in ((",", 1.25), (".", 1250)):
        (product,) = load_content(tmp_path, sheet, encoding="cp1251", decimal=mark).products
        assert (product.route, product.means) == (("Печь",), (mean,))
    book = as_workbook(Old=[["station", "mean"], [1, 1]], New=ROWS)
    with pytest.raises(qn.ModelError, match="'Old' and 'New'"):
        load_content(tmp_path, book, "shop.xlsx")
    assert load_content(tmp_path, book, "shop.xlsx", worksheet="New") == NETWORK
    for option in ("encoding", "decimal", "worksheet"):
        with pytest.raises(qn.ModelError, match=f"Unknown {option}"):
            load_content(tmp_path, book if option == "worksheet" else CLEAN, **{option: "Nwe"})


def test_a_point_is_a_decimal_point_between_commas(tmp_path):
    assert load_content(tmp_path, "station,mean\nx,1.250\n").products[0].means == (1.25,)


def test_what_is_assumed_is_said(tmp_path):
    with pytest.warns(UserWarning, match="Windows-1252. If station 'Fräse'"):
        found = load_content(tmp_path, "station,mean\nFräse,1\n".encode("cp1252"))
    assert found.stations == ("Fräse",)
    with pytest.warns(UserWarning, match="Row 2: The station 'MILL' is taken to be 'mill'"):
        found = load_content(tmp_path, "station,mean\nMILL,1\nmill,1\nmill,1\n")
    assert found.stations == ("mill",)
    for column, key in (("Buffer size", "buffer"), ("Machines", "servers"), ("Std dev", "scv")):
        with pytest.warns(UserWarning, match=f"'{column}' is not read.*'{key}'"):
            load_content(tmp_path, f"station,mean,{column}\nx,1,5\n")


def test_names_that_look_alike_or_like_numbers(tmp_path):
    names = ["7", "007", "1.1", "1.10", "NA", "nan", "1e3", "é", unicodedata.normalize("NFD", "é")]
    found = load_content(tmp_path, "station,mean\n" + "".join(f"{name},1\n" for name in names))
    assert found.stations == (7, "007", "1.1", "1.10", "NA", "nan", "1e3", "é")


def test_arguments_supply_what_a_sheet_does_not_hold(tmp_path):
    def rates(**options):
        network = load_content(tmp_path, CLEAN, **options)
        return [network.arrival_rate * share for share in network.mix.values()]

    assert rates(arrival_rate=4) == [2, 2]
    assert rates(arrival_rate=4, mix={"A": 3, "B": 1}) == [3, 1]
    assert rates(arrival_rate={"A": 1, "B": 3}) == [1, 3]
    assert load_content(tmp_path, CLEAN, load=0.9).loads.max() == pytest.approx(0.9)
    closed = load_content(tmp_path, CLEAN, population=5, servers={7: 3}, release=["A", "B", "B"])
    assert (closed.population, closed.servers) == (5, {"mill": 2, 7: 3})
    with pytest.raises(qn.ModelError, match="Give an arrival_rate or a load"):
        qn.load(tmp_path / "shop.csv")
    with pytest.raises(qn.ModelError, match="Did you mean 'discipline'"):
        load_content(tmp_path, CLEAN, dicipline="lbfs")
    with pytest.raises(qn.ModelError, match="Did you mean 'arrival_rate'"):
        qn.load(tmp_path / "shop.csv", arival_rate=1)
