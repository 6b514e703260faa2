"""Linear and logistic models: design columns, fits, and the choice of terms."""
