"""Every limit on the size of tables and files; docs/data.md lists them."""

MAX_ROWS = 500_000_000  # also bounds the levels of a column, and the classes
MAX_COLUMNS = 5_000_000
MAX_CELLS = 10_000_000_000  # rows times the columns that are encoded
MAX_TOTAL_WEIGHT = 2_000_000_000
MAX_BINS = 10_000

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
