"""The state of a function being lowered, and how branches and jumps fork and join it.

Both arms of a branch run, each on its own copy of the store. A jump (return, break, continue,
raise) records its condition and its store with its target, and abandons its arm. A target merges
its exits in program order, so an exit's condition need not exclude the exits before it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from fpbound.frontend.python.scalars import Scalars
from fpbound.frontend.python.values import (
    MODULE,
    Bool,
    Choice,
    Container,
    Float,
    Key,
    Scope,
    Tuple,
    Value,
)
from fpbound.ir.errors import Span, Unsupported
from fpbound.ir.ssa import Op

MAX_STEPS = 200_000
MAX_ITEMS = 20_000  # of a sequence, and iterations of one loop

Store = dict[Key, Value]
IMPORTED = -1  # the id under which the store holds changes to other modules
ARGUMENTS = -2  # the id under which the store records that an argument may have been changed
FORGOTTEN = "?"  # the name under which an object records that its attributes are unknown
ANY_NAME = "*"


class OverLimit(Unsupported):
    """Lowering stops at once: other arms would meet the same limit."""


class Abandoned(Exception):
    """Control does not reach the end of the code being run."""


@dataclass(frozen=True, slots=True)
class Exit:
    condition: Bool | bool
    value: Value
    store: Store


@dataclass(slots=True, eq=False)
class Target:
    kind: str  # "result" (outermost), "return", "break" or "continue"
    depth: int  # the number of guards around it
    first_id: int  # scopes and objects from this id on were made inside it
    exits: list[Exit] = field(default_factory=list)
    taken: Bool | bool = False  # whether one of the exits is


class Machine(Scalars):
    def __init__(self, span: Span, module: "Machine | None" = None) -> None:
        super().__init__(span, module)
        self.store: Store = dict(module.store) if module else {}
        self.steps_left = MAX_STEPS
        # What is taken on trust by code that reads a key.
        self.provisional: dict[Key, tuple[str, ...]] = dict(module.provisional) if module else {}
        # Each operation that can raise, and the condition under which it runs.
        self.raising: list[tuple[int, Bool | bool]] = []
        self._next_id: int = module._next_id if module else 1
        self._guards: list[Bool | bool] = []
        self._targets: list[Target] = []

    def spend(self, steps: int = 1) -> None:
        self.steps_left -= steps
        if self.steps_left < 0:
            raise OverLimit(f"more than {MAX_STEPS} steps after unrolling", self.span)

    def allot(self, items: int) -> None:
        if items > MAX_ITEMS:
            raise OverLimit(f"a sequence or loop is longer than {MAX_ITEMS}", self.span)
        self.spend(items // 16)

    def merge(self, condition: int, yes: Value, no: Value) -> Value:
        self.spend()
        return super().merge(condition, yes, no)

    def new_id(self) -> int:
        self._next_id += 1
        return self._next_id - 1

    def load(self, key: Key) -> Value:
        self.assumptions += self.provisional.get(key, ())
        return self.store[key]

    def distrust(self, keys: Iterable[Key], *assumptions: str) -> None:
        for key in keys:
            self.provisional[key] = (*dict.fromkeys(self.provisional.get(key, ()) + assumptions),)

    def distrust_names(self, assumption: str, module: Scope = MODULE) -> None:
        """Make the module's names so far, and the built-in ones, rest on an assumption."""
        names = [key for key in self.store if key[0] == module.id]
        self.distrust([(module.id, ANY_NAME), *names], assumption)

    def key_of(self, name: str, scope: Scope) -> Key:
        """Where the variable is that a name means in a scope, whether or not it has a value."""
        while scope.parent and name not in scope.globals:
            if (scope.id, name) in self.store or name in (scope.names or ()):
                return scope.id, name
            scope = scope.parent
        return scope.module.id, name

    def may_raise(self, value: Value) -> Value:
        if isinstance(value, Float):
            self.raising.append((value.node, self.reached()))
        return value

    def new_list(self, items: Iterable[Value], *, array: bool = False) -> Container:
        container = Container(self.new_id(), "array" if array else "list")
        self.fill(container, items)
        return container

    def fill(self, container: Container, items: Iterable[Value]) -> None:
        content = Tuple(tuple(items))
        self.allot(len(content.items))
        self.store[container.key] = content

    def branch(self, test: Bool | bool, yes: Callable[[], Value], no: Callable[[], Value]) -> Value:
        if isinstance(test, bool):
            return yes() if test else no()
        before, first_id, outcomes = self.store, self._next_id, []
        place = self.span, self.text
        self.spend(len(before) // 64)
        for guard, arm in ((test, yes), (self.negation(test), no)):
            self.store = dict(before)
            self._guards.append(guard)
            try:
                value = arm()
                outcomes.append(Exit(guard, value, self.store))
            except Abandoned:
                pass
            finally:
                self._guards.pop()
                self.span, self.text = place
        return self._join(outcomes, first_id)

    def distribute(self, value: Value, action: Callable[[Value], Value]) -> Value:
        """An action on each alternative of a value, under that alternative's condition."""
        if not isinstance(value, Choice):
            return action(value)
        return self.branch(
            Bool(value.condition),
            lambda: self.distribute(value.yes, action),
            lambda: self.distribute(value.no, action),
        )

    def each(self, choice: Choice, action: Callable[[Value], Value]) -> Value:
        """`distribute`, one level deep, for an action that leaves the store alone."""
        test, results = Bool(choice.condition), []
        for guard, arm in ((test, choice.yes), (self.negation(test), choice.no)):
            self._guards.append(guard)
            try:
                results.append(action(arm))
            finally:
                self._guards.pop()
        return self.merge(choice.condition, *results)

    def catching(self, kind: str, body: Callable[[], Value]) -> Value:
        """Run code as the target of jumps of one kind."""
        target = Target(kind, len(self._guards), self._next_id)
        self._targets.append(target)
        try:
            value = body()
            target.exits.append(Exit(True, value, self.store))
        except Abandoned:
            pass
        finally:
            self._targets.pop()
        return self._join(target.exits, target.first_id)

    def jump(self, kind: str, value: Value = None) -> Abandoned:
        """Record an exit. The caller raises what is returned."""
        for index in range(len(self._targets) - 1, -1, -1):
            target = self._targets[index]
            if target.kind == kind:
                condition = self.reached(target.depth, index + 1)
                target.exits.append(Exit(condition, value, self.store))
                target.taken = self.connect(Op.OR, target.taken, condition)
                return Abandoned()
            if target.kind == "return" and kind != "result":
                break
        raise Unsupported(f"'{kind}' is out of place", self.span)

    def open_exits(self) -> int:
        """How many jumps wait to be merged."""
        return sum(len(target.exits) for target in self._targets)

    def reached(self, depth: int = 0, first_target: int = 0) -> Bool | bool:
        """The condition under which control gets here from some guards and targets further out."""
        terms: list[Bool | bool] = []
        for target in self._targets[first_target:]:
            terms += [*self._guards[depth : target.depth], self.negation(target.taken)]
            depth = target.depth
        condition: Bool | bool = True
        for term in terms + self._guards[depth:]:
            condition = self.connect(Op.AND, condition, term)
        return condition

    def _join(self, exits: list[Exit], first_id: int) -> Value:
        if not exits:
            raise Abandoned
        value, store = exits[-1].value, exits[-1].store
        for exit in reversed(exits[:-1]):
            if exit.condition is True:
                value, store = exit.value, exit.store
            elif isinstance(exit.condition, Bool):
                value = self.merge(exit.condition.node, exit.value, value)
                store = self._merge_stores(exit.condition.node, exit.store, store, first_id)
        self.store = store
        return value

    def _merge_stores(self, condition: int, yes: Store, no: Store, first_id: int) -> Store:
        self.spend(len(yes) // 64)
        merged = no | yes
        for key, value in merged.items():
            if key in yes and key in no:
                if value is not no[key]:
                    merged[key] = self.merge(condition, value, no[key])
            elif ARGUMENTS < key[0] < first_id and key[1] != FORGOTTEN:
                unset = self.unknown(f"'{key[1]}' is not assigned on every path")
                merged[key] = self.merge(condition, yes.get(key, unset), no.get(key, unset))
        return merged
