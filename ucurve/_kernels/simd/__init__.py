"""The innermost loops, compiled for each instruction set and chosen at run time.

`generic/` has each loop once, over a vector width. An instruction set is a .c file,
which gives that width and a few primitives, and a line in `sets.h`.
"""
