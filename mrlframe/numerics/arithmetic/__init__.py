"""Arithmetic that keeps the digits which a formula such as ``1 - cdf`` loses in floats, and bounds what is left.

`evaluation.evaluate` calls a formula with a `tracked.Tracked` array, which stands for NumPy's. The numbers inside are
`rounded.Rounded` floats at first, and then `expansion.Expansion`s wherever floats turn out not to be enough.
"""
