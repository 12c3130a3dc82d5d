"""Range analysis: where a bound proven with unbounded exponents holds in the real formats.

One sweep:

A *cell* is a set of inputs: a sign and a range of exponents for each, and for up to three inputs a
range for each ratio. One pass over a path gives every value

- its possible signs, and a range for its magnitude unless it is zero;
- that range again as a multiple of a monomial in the inputs, such as [1, 2]·x². So |y/x| ≤ 1 is
  known at all scales at once;
- its least significant bit. A tiny result that is a multiple of the least subnormal number is
  exact, so sums never underflow, nor do the parts of a well-scaled Dekker product.

Magnitudes are base-2 logarithms, rounded outward to multiples of 2^-24. The path's conditions
narrow the values and the cell. A few identities see through cancellation: (a − c) + c is a plus
one rounding error, an fma residual is tiny, and a sum has a sign when a requirement gives it a
margin above its rounding errors. Kernels with bounded inputs usually need just this one sweep.

Why an underflow can be absorbed:

Call R the real execution and U the one with unbounded exponents. The sweep's ranges hold both. A
value is *steady* when R and U provably agree on it. Otherwise it has a *drift*.

1. Source. An operation that may underflow inexactly gets a drift of one subnormal spacing.
2. Erasure. If a is steady and t is below a quarter of an ulp of a, drift included, then a + t
   rounds to a in both executions. The sum is steady again, and every later lemma and branch sees
   what it would have seen. This is y·y beside a large x·x.
3. Propagation. R and U may round a drifting value differently, so the drift is not measured
   from U. It is measured from M, the execution that has no underflow and takes each of its
   rounding errors from R. The solver's bound covers M, since it holds for every choice of errors
   within their models. The drift follows the mean value theorem through each operation, times
   1 + 2u for each rounding. It is infinite if it may bring a divisor to zero.
4. Exactness. A lemma's proof that an operation is exact is void once an operand drifts. That
   operation's whole rounding error is then added to the drift. So it is for an `assume`. Only a
   scaling by a power of two stays exact.
5. Branches. A condition on a drifting value must hold all over the cell, with a margin above
   the drift. Otherwise R and M could part ways, and the cell is not proven.

Step 3 has one premise: an operand's drift does not change the error model of a rounding. A
relative model holds for any operand. A model by binade, with an error of at most b, still holds
for an operand that has left the binade by less than b.

The drift of the result is what is absorbed. It is kept below u/8 times the bound. Up to 1/64 of
the bound is accepted if that leaves the code with no hazard, or if no domain is found otherwise.

The result itself:

The bound keeps the computed result near the exact one. If the exact result is a few ulps inside
the normal range, the last operation can thus neither overflow nor underflow. Nor can an
intermediate overflow if it is no larger than the result, as the terms of a positive sum are.

Branch and bound:

A cell that is not proven is split, by ratio if the trouble is the same at every scale, and by scale
otherwise. At a point that cannot be proven, bisection finds the limit to blame and the domain
shrinks. Sampling then looks for triggers outside it. Samples and bisection only guide the search:
the domain rests on proven cells alone. Work is counted in operations, so results repeat on any
machine unless `--timeout` cuts them short.
"""

from fpbound.hazards.domain import Domain, Region
from fpbound.hazards.hunt import Hazard
from fpbound.hazards.plan import Reliance
from fpbound.hazards.surveyor import Survey, survey

__all__ = ["Domain", "Hazard", "Region", "Reliance", "Survey", "survey"]
