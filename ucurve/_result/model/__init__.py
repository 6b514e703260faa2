"""The fitted model of a result: a record that predicts without the training table."""
