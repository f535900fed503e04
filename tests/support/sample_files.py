"""Small files of each format, and ways to pack them."""

import io
import tarfile
import zipfile

import openpyxl

BANNER = "%%MatrixMarket matrix coordinate real general\n"
PAJEK = '% note\n*Vertices 5 2\n1 "Zoë Lee" 0.1 0.2\n2 Bob\n3 "x"\n4 "y "\n5 "Bob"\n'
PAJEK_EDGES = {("Zoë Lee", "x"), ("Zoë Lee", "y"), ("Bob", "Bob")}
KONECT = "% bip unweighted\n% 3 2 9\n1 1 \n1 9 1 97830\n2 9\n"
SAMPLES = {
    "konect": (KONECT, {(1, 1), (1, 9), (2, 9)}),
    "mtx": (BANNER + "% note\n\n2 2 3\n1 1 2.5\n1 2 0\n2 2 -1e3\n", {(1, 1), (2, 2)}),
    "pajek": (PAJEK + "*Arcs\n*Edges\n1 3 1\n4 1\n2 5 2 c Red\n", PAJEK_EDGES),
    "cxt": ("B\nName\n2\n2\n\n#1\n7\na b\nX\nXx\n.X\n", {("#1", "a b"), ("#1", "X"), ("7", "X")}),
    "adjacency": ("4 2 9\n0 2\n1 2 3\n2 0 1\n3 1\n", {(0, 2), (1, 2), (1, 3)}),
}
BASKETS = "milk,whole rye ,tea\ntea\n\nmilk,tea,tea,jam\njam,milk\n"
BASKET_EDGES = {(1, "milk"), (1, "whole rye"), (1, "tea"), (2, "tea"), (3, "milk"), (3, "tea")}
BASKET_EDGES |= {(3, "jam"), (4, "jam"), (4, "milk")}


def zipped(files):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def tarred(files):
    data = io.BytesIO()
    with tarfile.open(fileobj=data, mode="w:bz2") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return data.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def written(write):
    """The bytes that ``write(file)`` writes."""
    data = io.BytesIO()
    write(data)
    return data.getvalue()


def saved(book):
    return written(book.save)
