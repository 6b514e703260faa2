"""What every method gets: limits, a ledger, the lattice, the objective and a pool."""
