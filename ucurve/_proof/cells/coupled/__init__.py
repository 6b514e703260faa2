"""A stronger bound on the entropy, for tall tables whose rows are much alike."""
