"""One Fano decoder core: its input buffer, its datapath and its search.

A *step* is what the search takes in one clock: a node, and in some cores the data bits that trail
it. A *look* is one comparison of the path metric after a step with the threshold. The *detour* is
the highest threshold at which backtracking would reach another branch.
"""
