"""The default pricer, compiled.

It works in normalised terms. With k = ln(K / F), the *time value* is the undiscounted price of
the out-of-the-money option divided by sqrt(F K). It is returned as a logarithm, so that implied
volatilities survive where prices underflow.
"""
