"""Small workbooks, written from the parts that ECMA-376 requires."""

import zipfile
from typing import NamedTuple
from xml.sax.saxutils import escape, quoteattr

MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
PACKAGE = 'xmlns="http://schemas.openxmlformats.org/package/2006/relationships"'


class Formatted(NamedTuple):
    value: float
    code: str


class Raw(NamedTuple):
    kind: str
    inner: str


def workbook_parts(**sheets):
    codes = ["General"]

    def cell(place, value):
        if isinstance(value, Formatted):
            codes.append(value.code)
            return f'<c r="{place}" s="{len(codes) - 1}"><v>{value.value}</v></c>'
        if isinstance(value, str):
            value = Raw("inlineStr", f"<is><t>{escape(value)}</t></is>")
        kind, inner = value if isinstance(value, Raw) else ("n", f"<v>{value}</v>")
        return f'<c r="{place}" t="{kind}">{inner}</c>'

    parts, listed, links = {}, "", ""
    for k, (name, rows) in enumerate(sheets.items(), 1):
        data = ""
        for i, row in enumerate(rows, 1):
            cells = (cell(f"{chr(65 + j)}{i}", v) for j, v in enumerate(row) if v is not None)
            data += f'<row r="{i}">{"".join(cells)}</row>'
        part = f"worksheets/sheet{k}.xml"
        parts[f"xl/{part}"] = f"<worksheet {MAIN}><sheetData>{data}</sheetData></worksheet>"
        listed += f'<sheet name="{name}" sheetId="{k}" r:id="rId{k}"/>'
        links += f'<Relationship Id="rId{k}" Type="{LINKS}/worksheet" Target="{part}"/>'
    numbered = list(enumerate(codes[1:], 164))
    own = "".join(f'<numFmt numFmtId="{k}" formatCode={quoteattr(code)}/>' for k, code in numbered)
    styles = "".join(f'<xf numFmtId="{k}"/>' for k in [0, *dict(numbered)])
    root = f'<Relationship Id="rId1" Type="{LINKS}/officeDocument" Target="xl/workbook.xml"/>'
    return parts | {
        "_rels/.rels": f"<Relationships {PACKAGE}>{root}</Relationships>",
        "xl/workbook.xml": f'<workbook {MAIN} xmlns:r="{LINKS}">'
        f"<sheets>{listed}</sheets></workbook>",
        "xl/_rels/workbook.xml.rels": f"<Relationships {PACKAGE}>{links}</Relationships>",
        "xl/styles.xml": f"<styleSheet {MAIN}><numFmts>{own}</numFmts>"
        f"<cellXfs>{styles}</cellXfs></styleSheet>",
    }


def packed(path, parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return path


def workbook(folder, **sheets):
    return packed(folder / "book.xlsx", workbook_parts(**sheets))
