"""The stationary state of a finite system from the matrix product, with no object of size 2^N.

Each formula is written once, over a `fields.Field`, and `certify` runs it in rationals or in balls.
`contour` is the one fast path: the float current and profile of a long chain.
Equations are cited by their labels in Evans, Rajewsky and Speer, arXiv:cond-mat/9810306.
"""
