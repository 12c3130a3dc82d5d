"""Proven maxima of algebraic functions. Knows nothing of source code.

Each piece is a regular chain: a triangular system that defines the error R from the chart's
variables x, from errors e in [−1, 1], and from u. `fpbound show chain` prints it.

Every value is expanded as v0(x) + u·v1(x, e) + u²·v2(x, e, u). This is an identity: v2 is a closed
form with no division by u, so it can be evaluated down to u = 0. When v0 or v1 vanishes modulo the
chain, it is replaced by 0, so a compensated algorithm cancels symbolically. Then

    R = R0(x) + u·L(x, e) + u²·Q(x, e, u),    L linear in e.

R0 is the difference between the code without roundings and its spec. Unless it is 0 there is no
generic bound, and its maximum is added to the bound in the format.

alpha is the maximum over x of Σ|∂L/∂e|. In one variable, the zeros of each term and of the
sum's derivative are isolated from their norms, which gives the maximum as an algebraic number. In
more, variables in which the sum is monotonic are fixed first. What remains goes to branch and
bound, and an edge or a corner that survives is solved exactly.

beta is the supremum of ±Q − (alpha ∓ L)/u, over x, e and the values 2^-p of u. Branch and bound
treats the large values of u one by one, and the rest as an interval from 0, so the limit u → 0 is
always a candidate.

- A variable is fixed at an end when the derivative has a sign. Derivatives are kept as products,
  and powers of t = y/x are taken out, so a derivative that vanishes on an edge still has one.
- Where alpha ∓ L is exactly 0, intervals cannot see it. That knowledge comes from the alpha stage.
- A box is dropped when its mean-value form is below a value that is attained.
- A point or an edge that survives is evaluated exactly. If anything else survives, beta is its
  upper bound, rounded up to seven digits, and the result is not `optimal`.

Constants print as radicals when the worst case lies at such a point, and otherwise as a root of
their minimal polynomial. Work is counted and not timed, so results repeat. When `--timeout`
expires, splitting and searching stop, and the bound proven so far is printed as a looser one.
"""
