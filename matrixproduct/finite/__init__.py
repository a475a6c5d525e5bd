"""The stationary state of a finite system from the matrix product, with no object of size 2^N.

Each formula is written once, over a `fields.Field`, and `certify` runs it in rationals or in intervals.
`contour` and `float_profile` are the one fast path: floats for the paper's chain, when it is long.

    forward_state    the paper's chain: chain, partition, moments, forward_matrices
    two_way_state    the chain with backward hops: two_way_matrices
    independent      chains whose sites are independent
    parallel_ring, continuous_ring

Equations are cited by their numbers in Evans, Rajewsky and Speer, arXiv:cond-mat/9810306.
"""
