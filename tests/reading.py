"""Reading a table from bytes or text."""

import io
import zipfile

from ucurve import read_table


def reader(folder):
    def read(data, **options):
        path = folder / "table"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_table(path, **options)

    return read


def zipped(members, method=zipfile.ZIP_DEFLATED):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return data.getvalue()
