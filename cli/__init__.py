"""The `pacfano` command line, which is not a public Python interface.

`verbs/` has a module for each verb, and `options/` has the flags that several verbs share. The
modules here import NumPy, numba and Amaranth only inside functions, so that `--help` is quick.
"""
