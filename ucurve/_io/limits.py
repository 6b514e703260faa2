"""Every limit on the size of a file; docs/data.md lists them."""

from .._table import limits as of_tables

MAX_COLUMNS = of_tables.MAX_COLUMNS
MAX_TOTAL_WEIGHT = of_tables.MAX_TOTAL_WEIGHT
MAX_FILE_BYTES = 2 * 1024**3  # on disk, and again after unpacking
MAX_WORKBOOK_BYTES = 512 * 1024**2  # an xlsx file after unpacking
MAX_FILE_CELLS = 500_000_000
MAX_WORKBOOK_CELLS = 50_000_000  # the empty ones between others count too
MAX_SPARSE_VALUES = 50_000_000  # those stored in a sparse file, and one for each row
MAX_MATLAB_BYTES = 512 * 1024**2  # after unpacking
MAX_XZ_MEMORY = 256 * 1024**2  # to unpack with; xz -9 needs a quarter of this
MAX_PARTS = 100_000  # files of a zip archive, or variables of a MATLAB file
MAX_LABELS = 5_000_000  # people of a PLINK .fam, or cells of a MATLAB cell array
MAX_LINE_BYTES = 64 * 1024**2
MAX_CELL_LINES = 1000  # lines that one quoted cell may span
