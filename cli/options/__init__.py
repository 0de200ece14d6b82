"""The flags that several verbs share.

Each module declares a family of flags, and turns their parsed values into objects of the library.
"""

import argparse

OptionGroup = argparse._ArgumentGroup
"""A section of a verb's help, to which arguments are added."""
