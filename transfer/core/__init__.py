"""What every route shares: the models, the interface of a state, numbers, errors and limits."""
