"""Cells of text to floats, and plain delimited lines to rows of them."""

cimport cython
from cpython.conversion cimport PyOS_string_to_double
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

cdef enum:
    REACH = 200  # powers of ten beyond this go to Python's own parser
    MAX_DIGITS = 19  # what fits in 64 bits
    MAX_LENGTH = 63  # a longer cell is a word

cdef uint64_t QUIET_NAN = (<uint64_t>0x7FF8) << 48
cdef uint64_t EXACT_INTEGERS = (<uint64_t>1) << 53

# 10**k is POWER[k + REACH] + POWER_REST[k + REACH], to about 106 bits.
cdef double POWER[2 * REACH + 1]
cdef double POWER_REST[2 * REACH + 1]


cdef int fill_powers() except -1:
    cdef object ten = 10, k
    for k in list(range(-REACH, REACH + 1)):
        top, bottom = ten ** max(k, 0), ten ** max(-k, 0)
        power = top / bottom
        near_top, near_bottom = power.as_integer_ratio()
        POWER[k + REACH] = power
        POWER_REST[k + REACH] = (
            (top * near_bottom - near_top * bottom) / (bottom * near_bottom)
        )
    return 0


fill_powers()


cdef inline bint is_digit(char c) noexcept nogil:
    return c'0' <= c <= c'9'


cdef inline bint is_blank(char c) noexcept nogil:
    return c == c' ' or c == c'\t'


cdef inline double leading_half(double value) noexcept nogil:
    """Its first 26 bits. Their product with the other 27 of any float is exact."""
    cdef uint64_t bits
    memcpy(&bits, &value, sizeof(bits))
    bits = bits >> 27 << 27
    memcpy(&value, &bits, sizeof(bits))
    return value


cdef inline bint scale(uint64_t digits, int exponent, double* out) noexcept nogil:
    """Round digits * 10**exponent correctly, or say that this cannot be vouched for."""
    cdef double high = <double>digits, low, power, a, b, part, product, rest, slack
    if digits < EXACT_INTEGERS and -22 <= exponent <= 0:  # both operands are exact
        out[0] = high / POWER[REACH - exponent] if exponent else high
        return True
    if not -REACH <= exponent <= REACH:
        return False
    low = <double><int64_t>(digits - <uint64_t>high)
    # The product is summed from exact parts, and `rest` gathers what each sum rounds
    # off. The C library's fma would be shorter, but MinGW's is not exact.
    power = POWER[REACH + exponent]
    a, b = leading_half(high), leading_half(power)
    part = a * b + a * (power - b)
    rest = (a * b - part) + a * (power - b)
    product = part + (high - a) * b
    rest += (part - product) + (high - a) * b
    rest += (high - a) * (power - b) + high * POWER_REST[REACH + exponent] + low * power
    slack = product * 1e-28
    out[0] = product + (rest + slack)
    return out[0] == product + (rest - slack)


cdef inline const char* add_digits(const char* p, uint64_t* total) noexcept nogil:
    """Append a run of digits to `total`, which may wrap, and return its end."""
    cdef uint64_t value = total[0]
    while is_digit(p[0]):
        value = value * 10 + <uint64_t>(p[0] - c'0')
        p += 1
    total[0] = value
    return p


cdef inline const char* parse(const char* start, char mark, double* out) except NULL:
    """Read the decimal number at `start` and return its end, or `start` if none.

    An integer that a float would round is not read. The text must not end in the
    middle of a number; a bytes object never does, thanks to its closing zero.
    """
    cdef const char* first = start + (start[0] == c'-' or start[0] == c'+')
    cdef const char* p
    cdef const char* tail
    cdef uint64_t digits = 0, written = 0
    cdef Py_ssize_t count, exponent = 0
    cdef bint integer = True
    p = add_digits(first, &digits)
    count = p - first
    if p[0] == mark:
        integer, tail = False, p + 1
        p = add_digits(tail, &digits)
        count += p - tail
        exponent = tail - p
    if count == 0:
        return start
    if p[0] == c'e' or p[0] == c'E':
        integer, tail = False, p + 1 + (p[1] == c'-' or p[1] == c'+')
        p = add_digits(tail, &written)
        if not 1 <= p - tail <= 3:
            return start
        exponent += (-1 if (tail - 1)[0] == c'-' else 1) * <Py_ssize_t>written
    while count > MAX_DIGITS and (first[0] == c'0' or first[0] == mark):
        count -= first[0] == c'0'
        first += 1
    if p - start > MAX_LENGTH:
        return start
    if integer and (count > MAX_DIGITS or digits > EXACT_INTEGERS):
        return start
    if count > MAX_DIGITS or not scale(digits, <int>exponent, out):
        out[0] = parse_slowly(start, p - start, mark)
    elif start[0] == c'-':
        out[0] = -out[0]
    return p


cdef double parse_slowly(const char* start, Py_ssize_t length, char mark) except? -1:
    cdef char copy[MAX_LENGTH + 1]
    cdef Py_ssize_t i
    for i in range(length):
        copy[i] = c'.' if start[i] == mark else start[i]
    copy[length] = 0
    return PyOS_string_to_double(copy, NULL, NULL)


@cython.final
cdef class Scanner:
    """Stores a number as itself, and a word as a NaN whose low 32 bits name it."""

    cdef readonly dict words  # UTF-8 bytes to their ids, which count up from 0
    cdef const uint8_t[::1] as_text  # per column: numbers are stored as words too
    cdef uint8_t[::1] has_words  # per column, set here
    cdef char mark  # the decimal mark

    def __init__(self, const uint8_t[::1] as_text, uint8_t[::1] has_words, str mark):
        self.words = {}
        self.as_text = as_text
        self.has_words = has_words
        self.mark = ord(mark)

    cdef inline int store(
        self, const char* start, const char* end, Py_ssize_t column, double* out
    ) except -1:
        """Store one cell, and return whether it holds anything."""
        cdef uint64_t bits
        while start < end and is_blank(start[0]):
            start += 1
        while start < end and is_blank((end - 1)[0]):
            end -= 1
        if self.as_text[column] or start == end or parse(start, self.mark, out) != end:
            bits = self.words.setdefault(start[:end - start], len(self.words))
            bits |= QUIET_NAN
            memcpy(out, &bits, sizeof(bits))
            self.has_words[column] = True
        return start < end

    def store_cells(self, list cells, double[::1] row):
        """Store the first `len(row)` of `cells`; there must be that many."""
        cdef Py_ssize_t column
        cdef bytes cell
        cdef const char* start
        for column in range(row.shape[0]):
            cell = cells[column].encode("utf-8", "replace")
            start = cell
            self.store(start, start + len(cell), column, &row[column])

    def store_lines(
        self, bytes text, Py_ssize_t offset, char delimiter, double[:, ::1] rows
    ):
        """Store lines from `offset` on, up to the first that is not plain.

        `text` ends in a line feed. Returns the next offset and the number of rows.
        """
        cdef const char* base = text
        cdef const char* end = base + len(text)
        cdef const char* line = base + offset
        cdef const char* following
        cdef Py_ssize_t count = 0
        while line < end and count < rows.shape[0]:
            following = self.store_line(line, delimiter, &rows[count, 0])
            if following == line:
                break
            line = following
            count += 1
        return line - base, count

    cdef const char* store_line(
        self, const char* line, char delimiter, double* row
    ) except NULL:
        """Return the start of the next line, or `line` itself if it is not plain.

        A plain line has a cell for each column, not all empty, and no quoted cell
        holds a quote or a line break.
        """
        cdef const char* p = line
        cdef const char* start
        cdef const char* end
        cdef Py_ssize_t column, width = self.as_text.shape[0]
        cdef bint spaced = delimiter == c' ', filled = False
        cdef char other = c'\t' if spaced else delimiter
        # Only if no number can contain the delimiter does a number's end end its cell.
        cdef bint direct = delimiter != self.mark and delimiter in b",;|\t "
        for column in range(width):
            while is_blank(p[0]) and (spaced or p[0] != delimiter):
                p += 1
            start = p
            if direct and column + 1 < width and not self.as_text[column]:
                end = parse(start, self.mark, &row[column])
                if end != start and end[0] == delimiter:
                    filled, p = True, end + 1
                    continue
            if p[0] == c'"':
                start = p = p + 1
                while p[0] != c'"' and p[0] != c'\n':
                    p += 1
                if p[0] != c'"':
                    return line
                end = p
                p += 1
            else:
                while p[0] != delimiter and p[0] != other and p[0] != c'\n':
                    p += 1
                end = p
                if spaced and start == end:
                    return line
            if column + 1 < width:
                if p[0] != delimiter and p[0] != other:
                    return line
                p += 1
            filled |= self.store(start, end, column, &row[column])
        while spaced and is_blank(p[0]):
            p += 1
        return p + 1 if filled and p[0] == c'\n' else line
