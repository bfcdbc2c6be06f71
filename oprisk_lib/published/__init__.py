"""Brown and Ly's paper as printed, errors included: for comparison, not for use on real risk."""

from ._formulas import cov_q, cov_r, var_q, var_r
from ._orx_fit import Parameters, fit_orx, orx_starts
from ._stepped import simulate
from ._stepped_moments import stepped_moments

__all__ = [
    "Parameters",
    "cov_q",
    "cov_r",
    "fit_orx",
    "orx_starts",
    "simulate",
    "stepped_moments",
    "var_q",
    "var_r",
]
