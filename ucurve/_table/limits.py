"""Every limit on the size of a table; docs/data.md lists them."""

MAX_ROWS = 500_000_000  # also bounds the levels of a column, and the classes
MAX_COLUMNS = 5_000_000
MAX_CELLS = 10_000_000_000  # rows times the columns that are encoded
MAX_RAW_CELLS = 2_000_000_000  # for a cost that fits a model
MAX_TOTAL_WEIGHT = 2_000_000_000
MAX_BINS = 10_000
