# loops.h describes these records and loops.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t

from ..logs cimport Series


cdef extern from "_kernels/simd/loops.h" nogil:
    enum:
        OCTET "UC_OCTET"
        CUBE_LANES "UC_CUBE_LANES"
        CUBE_SMALL "UC_CUBE_SMALL"
        STRIP_LANES "UC_STRIP_LANES"
        BATCH "UC_BATCH"
        BLOCK "UC_BLOCK"
        PARTNER_STRIDE "UC_PARTNER_STRIDE"
        TINY "UC_TINY"
    ctypedef struct Fragment "uc_fragment":
        uint64_t mask
        uint32_t word, kind

    ctypedef struct CubeStep "uc_cube_step":
        uint32_t source, target, outer, levels, inner, subset
    ctypedef struct CubeSums "uc_cube":
        size_t classes
        const uint64_t* of_cell
        const uint64_t* of_class
        uint16_t terms[2][32]
        uint8_t rough[4][16]
        int64_t* exact_sums
        int64_t* rough_sums

    ctypedef struct Segment "uc_segment":
        uint32_t end, shift
    ctypedef struct Stratum "uc_stratum":
        uint32_t end, total, classes
    ctypedef struct LogLine "uc_log_line":
        float slope, intercept
    ctypedef struct DenseLayout "uc_dense":
        const Fragment* fragments
        const Segment* segments
        const Stratum* strata
        size_t n_segments, n_strata
        uint32_t blank
        const Series* of_cell
        const Series* of_class
        int in_table, two_classes, screened
        LogLine per_cell, per_class
    ctypedef struct Listing "uc_listing":
        uint32_t* rows
        uint32_t* starts
        uint32_t* totals
        uint32_t* counts
        int levels
        float* shares
        float* weights
        double entropy
    ctypedef struct Partners "uc_partners":
        int lane, stride, levels, count
        const int* places
        int after
    ctypedef struct Pair "uc_pair":
        int place
        int64_t cost

    ctypedef struct Squeezing "uc_squeezing":
        uint32_t word, mask, position
        uint32_t moves[5]
    ctypedef struct Triples "uc_triples":
        uint32_t* blocks
        uint32_t* lines
        uint32_t* starts
        uint32_t* margins
        const uint32_t* pairs
        size_t lanes, classes, digits, words, places
    size_t pair_rows "uc_pair_rows"(size_t block) noexcept

    ctypedef struct HalfFragment "uc_half_fragment":
        uint64_t mask, word
    ctypedef struct Span "uc_span":
        HalfFragment* first
        HalfFragment* end
    ctypedef struct HalfDivision "uc_half_division":
        HalfFragment* small
        Span* large
        HalfFragment* fragments[2]
        HalfFragment* ends[2]
        size_t n_small, n_large, n_fragments
        int64_t alone
    ctypedef struct CellValues "uc_cell_values":
        int64_t small[33][64]
        const uint64_t* of_cell
        const uint64_t* of_class
        int32_t rough_small[33][64]
        int32_t rough_parts[8][8][8][8]
        int32_t* rough_of_cell
        int32_t* rough_of_class
    ctypedef struct Move "uc_move_rows":
        uint64_t mask
        uint32_t word, position
    ctypedef int64_t (*Divide "uc_divide_fn")(
        const HalfDivision*, const uint64_t*, const CellValues*, HalfDivision*
    ) noexcept nogil

    ctypedef struct Loops "uc_loops":
        int abreast, line_halves
        uint32_t (*overlap)(const uint64_t*, const uint64_t*, size_t) noexcept nogil
        void (*count_lanes)(
            const Fragment*, const Fragment*, const uint32_t*, const uint64_t*, size_t,
            uint32_t*,
        ) noexcept nogil
        void (*transpose)(const uint64_t**, int, size_t, uint8_t*) noexcept nogil
        void (*add_class)(
            const uint8_t**, size_t, size_t, uint8_t*, uint8_t*, uint8_t*
        ) noexcept nogil
        void (*close_cell)(
            const uint8_t*, uint8_t, size_t, uint8_t*, uint8_t*
        ) noexcept nogil
        size_t (*sum_cube)(
            const CubeSums*, const CubeStep*, size_t, uint16_t*
        ) noexcept nogil
        void (*list_rows)(
            const DenseLayout*, const uint64_t*, const Listing*, int
        ) noexcept nogil
        void (*count_margins)(
            const DenseLayout*, const uint64_t*, const Listing*, uint32_t*
        ) noexcept nogil
        void (*count_band)(
            const DenseLayout*, const uint64_t*, const uint32_t*, const Listing**,
            size_t,
        ) noexcept nogil
        size_t (*cheap_pairs)(
            const DenseLayout*, const Listing*, const Partners*, int64_t, Pair*
        ) noexcept nogil
        void (*squeeze)(
            const Squeezing*, size_t, const uint32_t*, size_t, uint32_t*
        ) noexcept nogil
        void (*count_triples)(
            const Triples*, size_t, size_t, size_t, uint32_t*
        ) noexcept nogil
        Divide divide, divide_mixed
        int64_t (*value)(
            const HalfDivision*, const uint64_t*, const CellValues*
        ) noexcept nogil
        void (*rough_values)(
            const HalfDivision*, const uint64_t**, size_t, uint64_t*, const
            CellValues*, int32_t*,
        ) noexcept nogil
        void (*find_solitary)(
            const HalfDivision*, const uint64_t**, size_t, uint64_t*, uint64_t*
        ) noexcept nogil
        int64_t (*count_outside)(
            const uint64_t*, const uint64_t*, size_t
        ) noexcept nogil
        int64_t (*count_inside)(const uint64_t*, const HalfDivision*) noexcept nogil
        void (*move)(const Move*, size_t, const uint64_t*, uint64_t*) noexcept nogil


cdef const Loops* choose_loops() except NULL
