"""The optimizer behind `optimize`, which finds the code and the settings with the lowest FER.

The optimizer is a local optimization. Each iteration (`iterations`) proposes candidates near the
best design so far, the *leader* (`candidates`, `neighbours`, `polynomials`), and picks the next
leader by successive halving (`halving`). Error rates are estimated by importance sampling
(`sampler`, `trial`, `noise`). In the end the winner is validated on fresh noise (`validation`).

*Work* is the optimizer's measure of effort, in seconds of one processor core. Work is computed from
counts of frames and cycles, never read from a clock, so a seed gives one result on every machine.
"""
