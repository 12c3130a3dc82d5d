"""Range analysis: where a bound proven with unbounded exponents holds in the real formats."""

from fpbound.hazards.domain import Domain, Region
from fpbound.hazards.hunt import Hazard
from fpbound.hazards.plan import Reliance
from fpbound.hazards.surveyor import Survey, survey

__all__ = ["Domain", "Hazard", "Region", "Reliance", "Survey", "survey"]
