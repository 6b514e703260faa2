SLICES: int
