"""Released pickles name `split.Dataset` here. The readers are in `ucurve._io`."""
