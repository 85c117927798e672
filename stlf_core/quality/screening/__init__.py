"""The prefilter's checks, compiled by Numba.

`loop` takes the hours in order. `baseline` gives each an expected value, `detect` flags it with the help of `meters`,
`copies` and `standby`, and `revise` corrects the hours before it. `past` is always the hours up to the one in question.
"""
