"""The Bayes cost of a table's codes as they are, in nats and in fixed point.

Cuts are chosen with it before a table is packed for a search, and evidence is
weighed with it afterwards, whichever cost was searched. Sums are of integers, so
they do not depend on the order of the rows.
"""
