"""Every onboard estimator by name. Each is loaded when it is first used, so that listing the names costs nothing."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from recon.onboard.estimators.common.lesson import Kind

KINDS = {
    "exponential": "exponential:PLAIN",
    "short-exponential": "exponential:SHORT",
    "k-exponential": "exponential:CORRECTED",
    "short-k-exponential": "exponential:SHORT_CORRECTED",
    "table": "scale_factor:UNFILTERED",
    "scale-factor": "scale_factor:FILTERED",
    "hybrid": "hybrid:KIND",
    "polynomial": "polynomial:KIND",
    "pens": "pens_members:PLAIN",
    "k-pens": "pens_members:CORRECTED",
    "lstm": "lstm_training:KIND",
    "bayes": "bayes:KIND",
}


def kind_of(name: str) -> "Kind":
    kind: Kind = resolve_name(f"recon.onboard.estimators.{KINDS[name]}")
    return kind
