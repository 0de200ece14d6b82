"""Integer arithmetic that would otherwise be written as a trick."""


def ceil_div(dividend: int, divisor: int) -> int:
    """Return `dividend / divisor`, rounded up."""
    return (dividend + divisor - 1) // divisor


def log2(number: int) -> int:
    """Return the base-2 logarithm of a positive `number`, rounded down."""
    return number.bit_length() - 1


def next_power_of_two(number: int) -> int:
    """Return the least power of two that is not below a positive `number`."""
    return 1 << (number - 1).bit_length()
