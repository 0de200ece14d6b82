"""The measurements of docs/benchmarks.md.

Each table has a function that takes the pool of workers and returns the table's rows.
"""
