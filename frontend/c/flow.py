"""Branching and merging of states. The guards of all states are exact and exclude each other."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from fpbound.frontend.c.context import Context
from fpbound.frontend.c.footprint import Footprint
from fpbound.frontend.c.limits import MAX_ABANDONED
from fpbound.frontend.c.state import Guard, State, diverge
from fpbound.frontend.c.types import INT
from fpbound.frontend.c.values import TRUE, Computed, Constant, Truth, Unknown
from fpbound.ir.errors import FpboundError, Unsupported
from fpbound.ir.ssa import Requirement

T = TypeVar("T")


class Unreachable(Exception):
    """No input gets past this point of an expression."""


class Hopeless(FpboundError):
    """Unlike Unsupported, this is not confined to one branch: the function fails as a whole."""


class Flow:
    def __init__(self, machine: Context) -> None:
        self.machine = machine
        self.root = Guard()
        self.state: State | None = State(self.root, {})  # None where no input reaches
        self.abandoned: list[tuple[Guard, Unknown]] = []  # inputs whose results are unknown
        self.exits = 0  # states that will never return
        self.open_iterations = 0

    @property
    def live(self) -> State:
        if self.state is None:
            raise Unreachable
        return self.state

    def check_reachable(self) -> None:
        if self.state is None:
            raise Unreachable

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """What is not supported costs only the inputs that reach it."""
        guard = self.live.guard
        try:
            yield
        except Unreachable:
            self.state = None
        except Unsupported as error:
            self.abandon(guard, error)

    def abandon(self, guard: Guard, error: Unsupported) -> None:
        span = error.span or self.machine.arithmetic.span
        if guard is self.root or self.machine.dry or self.machine.exhausted:
            raise Unsupported(error.message, span) from None
        if len(self.abandoned) >= MAX_ABANDONED:
            first = self.abandoned[0][1]
            raise Hopeless(first.reason, first.span) from None
        self.abandoned.append((guard, Unknown(None, error.message, span)))
        self.exits += 1
        self.state = None

    @contextmanager
    def sandbox(self) -> Iterator[None]:
        """Evaluate with no effect and no inlining, even where no input reaches."""
        machine = self.machine
        saved = state, _, _ = self.state, machine.dry, machine.footprint
        self.state = state.fork(state.guard) if state else State(self.root, {})
        machine.dry, machine.footprint = True, Footprint(self.state.guard)
        try:
            machine.tick(len(self.state.memory) // 64)
            with machine.arithmetic.deciding():
                yield
        except Unreachable:
            raise Unsupported("a jump out of an operand that is not evaluated") from None
        finally:
            self.state, machine.dry, machine.footprint = saved

    def split(self, truth: Truth) -> tuple[State | None, State | None]:
        """The states in which a condition holds and fails."""
        state = self.live
        if isinstance(truth, Constant):
            return (state, None) if truth.value else (None, state)
        self.machine.tick(len(state.memory) // 16)
        guard = state.guard
        return state.fork(guard.given(truth.node, True)), state.fork(guard.given(truth.node, False))

    def branch(
        self, truth: Truth, if_true: Callable[[], T], if_false: Callable[[], T]
    ) -> tuple[T | None, T | None]:
        """Evaluate each arm for the inputs that take it. An arm that none finishes gives None."""
        site = self.machine.arithmetic.site
        results: list[T | None] = [None, None]
        ends = []
        for i, (state, arm) in enumerate(zip(self.split(truth), (if_true, if_false), strict=True)):
            self.state = state
            if state:
                with self.attempt():
                    results[i] = arm()
            ends.append(self.state)
        self.machine.arithmetic.at(site, "")
        self.join(ends)
        if self.state is None:
            raise Unreachable
        return results[0], results[1]

    def join(self, states: Sequence[State | None]) -> None:
        """Continue with all of these. The closest kin merge first, so selects nest as ifs did."""
        stack: list[tuple[State, int]] = []  # each with the depth it shares with the one below
        for state in filter(None, states):
            shared = diverge(stack[-1][0].guard, state.guard)[0].depth if stack else -1
            while stack and stack[-1][1] > shared:
                self._merge_top(stack)
            stack.append((state, shared))
        while len(stack) > 1:
            self._merge_top(stack)
        self.state = stack[0][0] if stack else None

    def _merge_top(self, stack: list[tuple[State, int]]) -> None:
        (b, _), (a, depth) = stack.pop(), stack.pop()
        stack.append((self._merge(a, b), depth))

    def _merge(self, a: State, b: State) -> State:
        arithmetic = self.machine.arithmetic
        shared, to_a, to_b = diverge(a.guard, b.guard)
        self.machine.tick(len(to_a) + len(to_b))
        opposite = to_a[0].condition == to_b[0].condition and to_a[0].holds != to_b[0].holds
        if opposite:
            if not to_a[0].holds:
                a, b, to_a, to_b = b, a, to_b, to_a
            selector = to_a[0].condition
            if len(to_a) == len(to_b) == 1:
                return State(shared, self.machine.merge(selector, a, b))
            rests = self._conjunction(to_a[1:]), self._conjunction(to_b[1:])
            reached = arithmetic.truth(arithmetic.select(selector, *rests))
        else:
            in_a = self._conjunction(to_a)
            selector = arithmetic.boolean(in_a)
            reached = arithmetic.either(in_a, self._conjunction(to_b))
        guard = shared.given(arithmetic.boolean(reached), True)
        return State(guard, self.machine.merge(selector, a, b))

    def _conjunction(self, steps: Sequence[Guard]) -> Truth:
        arithmetic = self.machine.arithmetic
        result: Truth = TRUE
        for step in steps:
            test = Computed(INT, step.condition)
            result = arithmetic.both(result, test if step.holds else arithmetic.negation(test))
        return result

    def reaches(self, guard: Guard) -> Truth:
        return self._conjunction(diverge(self.root, guard)[2])

    def require(self, truth: Truth, text: str) -> None:
        """The inputs that get here and fail the test are not analysed."""
        if self.machine.dry:
            return
        arithmetic, guard = self.machine.arithmetic, self.live.guard
        condition = arithmetic.either(arithmetic.negation(self.reaches(guard)), truth)
        if isinstance(condition, Computed):
            self.machine.draft.requirements.append(Requirement(condition.node, text))
        elif not condition.value:
            raise Unsupported(f"no input meets the requirement: {text}", arithmetic.span)
        if isinstance(truth, Constant) and not truth.value:
            self.exits += 1
            self.state = None
            raise Unreachable
