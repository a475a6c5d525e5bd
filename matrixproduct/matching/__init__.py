"""The only place where the two routes meet: each claim of the paper, held against the dynamics."""
