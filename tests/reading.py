"""Reading a table from bytes or text."""

from ucurve import read_table


def reader(folder):
    def read(data, **options):
        path = folder / "table"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return read_table(path, **options)

    return read
