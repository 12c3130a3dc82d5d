"""The term in u. With R = R0 + u*L + u^2*Q and L linear in the errors, alpha is max sum |L_i|."""

from dataclasses import dataclass
from fractions import Fraction

from fpbound.numerics.interval import Interval
from fpbound.solver.algebraic import Algebraic
from fpbound.solver.branch_and_bound import Effort, maximise
from fpbound.solver.chain import Chain
from fpbound.solver.derivatives import derivative, gradient
from fpbound.solver.enclosures import Box, enclose
from fpbound.solver.expressions import ZERO, Expr, post_order, substitute, total, var
from fpbound.solver.limits import Deadline, Intractable, Singular
from fpbound.solver.maximum import Maximum, on_face, resolve
from fpbound.solver.normal_form import Field, is_zero, simplified
from fpbound.solver.objective import Contact, Objective, Point
from fpbound.solver.series import expand
from fpbound.solver.univariate import maximum

_FINITE = Effort(work=2e6, absolute=1e300, relative=1e300)
_NUMERIC = Effort(work=2e7, relative=1e-7)
_LARGE = 500  # expressions, up to which a normal form is worth trying


@dataclass(frozen=True, slots=True)
class LinearTerm:
    alpha: Maximum
    coefficients: dict[str, Expr]  # of each error in L, as functions of the parameters
    form: Expr  # L
    contacts: tuple[Contact, ...]
    method: str


def _size(x: Expr) -> int:
    return len(post_order([x]))


def _tidy(terms: dict[str, Expr], box: Box, simplify: bool) -> dict[str, Expr]:
    """Each as 0, or as its normal form where that is the shorter."""
    terms = {name: ZERO if is_zero(x, box) else x for name, x in terms.items()}
    # Expanding extreme constants would take the coefficients out of the range of floats.
    nodes = post_order(terms.values())
    if not simplify or any(x.value and not 2**-200 < abs(x.value) < 2**200 for x in nodes):
        return terms
    field = Field(terms.values(), box)
    try:
        for name, x in terms.items():
            if sum(map(len, field.form(x))) < (size := _size(x)):
                terms[name] = y if _size(y := field.factored(x)) <= size else x
    except Intractable:
        pass
    return terms


def _sign(x: Expr, box: Box) -> int | None:
    found = enclose(x, box)
    return found.sign if found else None


def offset(chain: Chain) -> Expr:
    """R0: the error that is left when nothing is rounded."""
    v0 = expand(chain.error).v0
    return ZERO if is_zero(v0, chain.box) else v0


def greatest_magnitude(x: Expr, box: Box, deadline: Deadline) -> Maximum:
    """Of a function of the parameters alone."""
    box = {name: r for name, r in box.items() if name in x.variables}
    objective = Objective(x, box)
    if len(box) < 2:
        resolve(maximise(objective, _FINITE, deadline, sides=(1, -1)), None, deadline)
        try:
            value, at = max((on_face(side * x, {}, box) for side in (1, -1)), key=lambda f: f[0])
            return Maximum(value, True, at)
        except Intractable:
            pass
    return resolve(maximise(objective, _NUMERIC, deadline, sides=(1, -1)), None, deadline)


def _exactly(terms: dict[str, Expr], box: Box) -> tuple[Maximum, tuple[Contact, ...]]:
    """Remove the parameters in which the sum is monotonic; then at most one may be left."""
    faces: list[tuple[str, Interval, int]] = []
    point: Point = {}
    signs = {error: _sign(term, box) for error, term in terms.items()}
    free = sorted(frozenset().union(*(term.variables for term in terms.values())))
    if len(free) > 1:
        if None in signs.values():
            raise Intractable
        f = total((signs[error] or 0) * term for error, term in terms.items())
        while len(free) > 1:
            if _size(f) > _LARGE:
                raise Intractable
            slopes = ((name, _sign(simplified(derivative(f, name), box), box)) for name in free)
            name, direction = next(((n, d) for n, d in slopes if d is not None), ("", 0))
            if not name:
                raise Intractable
            faces.append((name, box[name], direction))
            point[name] = box[name].hi if direction > 0 else box[name].lo
            f = substitute(f, point)
            free.remove(name)
    known = {error: sign for error, sign in signs.items() if sign}
    middle = {name: r.middle for name, r in box.items()}
    if not free:
        numbers = {error: Algebraic.of(term) for error, term in terms.items()}
        known = {e: 1 if n.upper > 0 else -1 for e, n in numbers.items() if n.fraction != 0}
        value = Algebraic.of(total(sign * terms[error] for error, sign in known.items()))
        return Maximum(value, True, middle), (Contact(known, ()),)
    (name,) = free
    value, peaks = maximum(
        [f] if faces else list(terms.values()), name, box[name], absolute=not faces
    )
    contacts = []
    for peak in peaks:
        span = Interval(peak.cell.lo.upper, peak.cell.hi.lower)
        at = peak.at.fraction
        # Inside the interval, a search can only land on a point that is a float.
        if not peak.direction or (at is not None and _reachable(at, box[name])):
            own = {error: s for error, s in zip(terms, peak.cell.signs, strict=False) if s}
            contacts.append(
                Contact(known if faces else own, (*faces, (name, span, peak.direction)))
            )
    top = peaks[0]
    at = top.at.upper if top.direction else (top.cell.lo.upper + top.cell.hi.lower) / 2
    return Maximum(value, True, middle | point | {name: at}), tuple(contacts)


def _reachable(x: Fraction, interval: Interval) -> bool:
    return x in (interval.lo, interval.hi) or x == float(x)


def linear_term(chain: Chain, deadline: Deadline, exact_up_to: int = _LARGE) -> LinearTerm:
    """Raises Singular when L has no finite bound. A larger L is only bounded numerically."""
    parameters = dict(chain.parameters)
    v1 = expand(chain.error).v1
    small = _size(v1) <= exact_up_to
    try:
        free = substitute(v1, dict.fromkeys(chain.errors, 0))
    except ZeroDivisionError:
        raise Singular from None
    coefficients = _tidy(gradient(v1, chain.errors) | {"": free}, chain.box, small)
    constant = coefficients.pop("")
    terms = {error: c for error, c in coefficients.items() if c is not ZERO}
    if any(not c.variables <= parameters.keys() for c in (*terms.values(), offset(chain))):
        raise Singular  # an error enters other than as a multiple of u
    form = total([constant, *(c * var(error) for error, c in terms.items())])
    box = {name: r for name, r in chain.box.items() if name in form.variables}
    sides = (1,) if constant is ZERO else (1, -1)
    if enclose(form, box) is None:
        resolve(maximise(Objective(form, box), _FINITE, deadline, sides=sides), None, deadline)
    if small and constant is ZERO and not deadline.passed():
        try:
            alpha, contacts = _exactly(terms, parameters)
            method = "signs of the coefficients and of their sum's derivative, exactly"
            return LinearTerm(alpha, coefficients, form, contacts, method)
        except Intractable:
            pass
    outcome = maximise(Objective(form, box), _NUMERIC, deadline, sides=sides)

    def exactly(face: Point) -> tuple[Algebraic, Point]:
        if not small and form.variables - face.keys():
            raise Intractable
        return on_face(face["side"] * form, face, box)

    alpha = resolve(outcome, exactly, deadline)
    middle = {name: r.middle for name, r in parameters.items()}
    alpha = Maximum(alpha.value, alpha.attained, middle | alpha.at)
    method = f"branch and bound on {outcome.boxes} boxes"
    return LinearTerm(alpha, coefficients, form, (), method)
