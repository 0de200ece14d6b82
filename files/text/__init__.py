"""Reads tables of numbers from text, as people, programs and spreadsheets save them.

`lines` removes comments and brackets, and `cells` splits a line. From a preview of the first lines,
`headings` finds the lines to skip, and `dialect` decides how the numbers are written. `table` then
parses the whole file in that one dialect: a line that departs from the dialect is an error.
`complex_numbers` has the forms of complex values, and `opener` puts the values in frame order.
"""
