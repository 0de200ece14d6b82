"""The verbs of the command line, one module each.

A module's `register` declares the verb and its flags. Its `run` takes the parsed arguments and does
the work, and only then imports the library.
"""
