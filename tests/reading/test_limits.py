"""A small workbook of any format that asks for too much is refused by name."""

import struct
import zipfile

import pytest

from oprisk_lib._reading import limits, read_losses

TABLE = [["date", "loss"], ["2021-01-15", "5"]]


@pytest.fixture(autouse=True)
def little_memory(monkeypatch):
    monkeypatch.setattr(limits, "MAX_MEMORY", 150_000_000)


def zipped(path, parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def ods(folder, extra=""):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = "".join(
        f"<table:table-row>{''.join(map(cell.format, r))}</table:table-row>" for r in TABLE
    )
    content = f'<table:table table:name="Data">{rows}{extra}</table:table>'
    parts = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "content.xml": content}
    return zipped(folder / "losses.ods", parts | {"META-INF/manifest.xml": "<manifest/>"})


def repeated(rows, columns, value=""):
    value = value and f"office:value-type='float' office:value='{value}'"
    return (
        f"<table:table-row table:number-rows-repeated='{rows}'>"
        f"<table:table-cell {value} table:number-columns-repeated='{columns}'/></table:table-row>"
    )


def xlsb(folder, far=None):
    def record(kind, data=b""):
        kind = bytes([kind]) if kind < 128 else bytes([kind % 128 + 128, kind // 128])
        return kind + bytes([len(data)]) + data

    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    cells = [(r, c, x) for r, row in enumerate(TABLE) for c, x in enumerate(row)]
    body = b"".join(
        record(0, struct.pack("<I", r) + bytes(13)) + record(6, struct.pack("<II", c, 0) + wide(x))
        for r, c, x in cells + ([(*far, "stray")] if far else [])
    )
    sheet = record(0x9C, bytes(8) + wide("rId1") + wide("Data"))
    link = '<Relationships><Relationship Id="{}" Type="{}" Target="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    parts = {
        "_rels/.rels": link.format("rId1", kinds + "officeDocument", "xl/workbook.bin"),
        "xl/workbook.bin": sheet + record(0x90) + record(0x84),
        "xl/_rels/workbook.bin.rels": link.format("rId1", kinds + "worksheet", "worksheets/a.bin"),
        "xl/worksheets/a.bin": record(0x94, bytes(16)) + record(0x91) + body + record(0x92),
    }
    return zipped(folder / "losses.xlsb", parts)


def with_cell(path, row):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    name = "xl/worksheets/sheet1.xml"
    parts[name] = parts[name].replace(b"</sheetData>", row.encode() + b"</sheetData>")
    return zipped(path, parts)


def test_other_formats_are_read(tmp_path):
    # Spreadsheets pad an ods to its full size with repeated blanks.
    for path in (ods(tmp_path, repeated(1_048_000, 1024)), xlsb(tmp_path)):
        assert list(read_losses(path).events.amount) == [5]


def test_a_workbook_with_macros(workbook):
    with zipfile.ZipFile(path := workbook(Data=TABLE)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    parts["[Content_Types].xml"] = parts["[Content_Types].xml"].replace(
        b"openxmlformats-officedocument.spreadsheetml.sheet.main",
        b"ms-excel.sheet.macroEnabled.main",
    )
    path = zipped(path.with_suffix(".xlsm"), parts | {"xl/vbaProject.bin": bytes(512)})
    assert list(read_losses(path).events.amount) == [5]


@pytest.mark.parametrize(
    "cell", ['<c r="XFD1048576" t="n">', '<c t="n" r="XFD1048576">', "<c\ns='0' r = 'XFD1048576'>"]
)
def test_a_far_cell_in_an_xlsx(workbook, cell):
    path = with_cell(workbook(Data=TABLE), f'<row r="1048576">{cell}<v>1</v></c></row>')
    with pytest.raises(ValueError, match="1,048,576 rows by 16,384 columns is over the limit"):
        read_losses(path)


def test_far_or_repeated_cells_in_other_formats(tmp_path):
    for sheet in (repeated(900_000, 1) + repeated(1, 100, "1"), repeated(90_000, 1000, "1")):
        with pytest.raises(ValueError, match="^losses.ods: .* over the limit"):
            read_losses(ods(tmp_path, sheet))


def test_a_sheet_that_the_parser_itself_finds_too_large(tmp_path):
    far = repeated(900_000, 1) + repeated(1, 1000, "1")
    for path in (ods(tmp_path, far), xlsb(tmp_path, (999_999, 16_000))):
        with pytest.raises(ValueError, match=f"^{path.name}: .*limit.* stray cells far from"):
            read_losses(path)


@pytest.fixture
def parser(tmp_path, monkeypatch):
    """Put a stand-in for the parser on this process's path, and on no other."""

    def parser(code):
        (folder := tmp_path / "capital_allocation").mkdir()
        (folder / "python_calamine.py").write_text(code, "utf-8")
        monkeypatch.syspath_prepend(folder)

    return parser


def test_a_damaged_file_is_called_so_whatever_the_words(workbook, parser):
    parser(
        "class CalamineError(Exception): pass\n"
        "class CalamineWorkbook:\n"
        "    def from_filelike(_): raise CalamineError('bad allocation table')\n"
        "    from_path = from_filelike\n"
    )
    with pytest.raises(ValueError, match="not a readable .*'bad allocation table'"):
        read_losses(workbook(Data=TABLE))


def test_a_broken_installation_is_not_blamed_on_the_file(workbook, parser):
    parser("raise ImportError('no such library')")
    with pytest.raises(RuntimeError, match="exit code 1 .*no such library"):
        read_losses(workbook(Data=TABLE))


@pytest.mark.posix
def test_a_process_killed_for_its_memory(workbook, parser):
    parser("import signal; signal.raise_signal(signal.SIGKILL)")
    with pytest.raises(ValueError, match="over the limit"):
        read_losses(workbook(Data=TABLE))


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [("MAX_CELLS", 3, "limit of 3 cells"), ("MAX_BYTES", 9000, "limit of 9,000 unzipped bytes")]
    + [("MAX_SECONDS", -1, "-1 s to load")],
)
def test_each_limit(workbook, monkeypatch, limit, value, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(ValueError, match=message):
        read_losses(workbook(Data=TABLE))
