"""How the parser of delimited text is told about columns, and what it tells about lines."""

# What a column holds.
NUMBERS = 0
SPARSE = 1  # nothing at first; numbers in it are read, and words are left out
CLOCKS = 2  # times of day or elapsed times; a date beside them is ignored
DATES = 3  # dates and times in ISO order
WORDS = 4
SPARE = 5  # lies beyond the table, and must hold nothing

# What a line is.
ROW = 0
EMPTY = 1
ODD = 2  # anything that is not a row beyond doubt

MOST_DIGITS = 15  # a float64 holds every decimal number of this many digits
CELL_BYTES = 32  # the longest number takes 24 and a separator, and digits are stored eight at a time
LONGEST_CLOCK = 80  # characters of a cell in which a clock time is looked for
