"""One job for each function, run here or on any `concurrent.futures.Executor`."""

import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from fpbound.frontend.exact import EXACT_SPEC
from fpbound.ir.errors import FpboundError, InputError, Unsupported
from fpbound.ir.formats import power_of_two
from fpbound.ir.ssa import Function, Goal, Op
from fpbound.messages import INTERNAL_ERROR as INTERNAL_ERROR
from fpbound.messages import crash, debugging
from fpbound.options import Options
from fpbound.plugins.frontends import Rejected
from fpbound.registry import Registry, load_registry
from fpbound.results import Exhaustive, Generic, Result

OnProgress = Callable[[str], None]

_CONNECTING = 5  # seconds


@dataclass(frozen=True, slots=True)
class Job:
    """Plain data, so that it can be sent to another process or machine."""

    function: Function | Rejected
    options: Options


def run_job(
    job: Job,
    progress: OnProgress | None = None,
    registry: Registry | None = None,
    executor: Executor | None = None,
) -> list[Result]:
    """One result for each goal. Only bad input and a plugin's failure are raised."""
    if isinstance(job.function, Rejected):
        return [_without_bound(job, job.function.reason)]
    registry = registry or load_registry(job.options.plugins)
    try:
        from fpbound.pipeline.analysis import analyze_function

        return analyze_function(job.function, job.options, registry, progress, executor)
    except Exception as error:
        return [_failed(job, error)]


def analyze_functions(
    jobs: Sequence[Job],
    executor: Executor | None = None,
    progress: OnProgress | None = None,
    registry: Registry | None = None,
) -> Iterator[list[Result]]:
    """The results of each job, in order. `registry` serves the jobs that run in this thread."""
    futures: dict[int, Future[list[Result]]] = {}
    try:
        if executor is not None and not _has_pieces(jobs):
            for index, job in enumerate(jobs):
                if isinstance(job.function, Function):
                    futures[index] = executor.submit(run_job, job)
        for index, job in enumerate(jobs):
            count = f"[{index + 1}/{len(jobs)}] " if len(jobs) > 1 else ""
            tell = _prefixed(progress, count + job.function.name)
            tell("analysing")
            if index in futures:
                results = _awaited(futures[index], job)
            else:
                results = run_job(job, tell, registry, executor)
            if job.options.exhaustive is not None:
                tell(f"trying every input at p = {job.options.exhaustive}")
                results = _with_exhaustive(results, job, executor)
            yield [_unless_refuted(result) for result in results]
    finally:
        for future in futures.values():
            future.cancel()


def _has_pieces(jobs: Sequence[Job]) -> bool:
    """A lone approximation of a function stays here, and its pieces go to the executor."""
    if len(jobs) != 1 or not isinstance(function := jobs[0].function, Function):
        return False
    specs = (function.nodes[goal.spec] for goal in function.goals if goal.text != EXACT_SPEC)
    return len(function.inputs) == 1 and any(spec.op is Op.CALL for spec in specs)


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """The workers of a Dask scheduler. They need this version of fpbound."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install distributed") from None
    connect: Any = Client
    try:
        client = connect(address, timeout=_CONNECTING)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client.get_executor(pure=False)


@contextmanager
def worker_pool(workers: int) -> Iterator[Executor | None]:
    """A pool of processes, or None for one worker. An interrupt ends its workers at once."""
    if workers == 1:
        yield None
        return
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import active_children

    others = set(active_children())
    # Ctrl-C reaches the whole process group; only this process is to act on it.
    with ProcessPoolExecutor(
        workers, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
    ) as pool:
        try:
            yield pool
        except BaseException:
            for worker in set(active_children()) - others:
                worker.terminate()
            raise


def _prefixed(progress: OnProgress | None, prefix: str) -> OnProgress:
    def tell(message: str) -> None:
        if progress:
            progress(f"{prefix}: {message}")

    return tell


def _awaited(future: Future[list[Result]], job: Job) -> list[Result]:
    try:
        return future.result()
    except Exception as error:  # such as a worker that ran out of memory
        return [_failed(job, error)]


def _with_exhaustive(results: list[Result], job: Job, executor: Executor | None) -> list[Result]:
    function, precision = job.function, job.options.exhaustive
    if not isinstance(function, Function) or precision is None:
        return results
    from fpbound.pipeline.evidence import exhaustive

    goals = {goal.label: goal for goal in function.goals}
    searched = []
    for result in results:
        try:
            goal, absolute = goals.get(result.output), result.error == "absolute"
            if goal is not None:
                found = exhaustive(
                    *_searched(function, goal, result),
                    precision,
                    absolute=absolute,
                    executor=executor,
                )
                result = replace(result, exhaustive=found)
        except Exception as error:  # the bound stands without it
            result = replace(result, not_exhaustive=_failed(job, error).reason)
        searched.append(result)
    return searched


def _searched(function: Function, goal: Goal, result: Result) -> tuple[Function, Goal]:
    from fpbound.frontend.scales import as_relative, with_scale
    from fpbound.pipeline.analysis import measured
    from fpbound.pipeline.lengths import SHORT, instance

    function = measured(function, goal)
    if result.error == "scaled" and goal.scale is None:
        function, goal = with_scale(function, goal, result.scale)
    function, goal, _ = instance(function, goal, SHORT)
    return as_relative(function, goal) if result.error == "scaled" else (function, goal)


def _unless_refuted(result: Result) -> Result:
    """Withdraw a bound that an input exceeds: something that it took on trust is false."""
    generic, search = result.generic, result.exhaustive
    if any(proof.provisos for proof in result.proofs):
        return result  # the searches do not know which inputs those leave out
    if result.witness and result.bound and result.witness.in_u > result.bound.in_u:
        inputs, where = result.witness.inputs, ""
    elif search and generic and _exceeds(search, generic):
        inputs, where = search.worst.inputs, f" at p = {search.precision}"
    else:
        return result
    suspects = [
        f"{'the lemma ' * (name in result.lemmas)}{name} of {plugin}"
        for name, plugin in result.third_party
    ]
    suspects += ["an assumption"] * bool(result.assumptions)
    finding = f"running the code{where} exceeds the bound that was derived"
    return replace(
        result,
        status="unsupported",
        reason=f"{finding}, so {' or '.join(suspects)} is false"
        if suspects
        else f"{INTERNAL_ERROR}: {finding}",
        counterexample=inputs,
        generic=None,
        bound=None,
    )


def _exceeds(search: Exhaustive, generic: Generic) -> bool:
    u = power_of_two(-search.precision)
    if generic.beta is None or u > generic.umax:
        return False
    return search.worst.in_u > generic.alpha.upper + generic.beta.upper * u


def _failed(job: Job, error: Exception) -> Result:
    """The result of a job that raised. Errors that concern the whole run are raised again."""
    if isinstance(error, Unsupported):
        return _without_bound(job, str(error))
    if isinstance(error, FpboundError) or debugging():
        raise error
    return _without_bound(job, f"{INTERNAL_ERROR}: {crash(error)}")


def _without_bound(job: Job, reason: str) -> Result:
    from fpbound.pipeline.advice import advised

    function = job.function
    result = Result(
        file=function.span.file,
        name=function.name,
        line=function.span.line,
        status="unsupported",
        error="absolute" if job.options.absolute else "relative",
        reason=reason,
        parameters=function.input_names if isinstance(function, Function) else (),
    )
    return result if reason.startswith(INTERNAL_ERROR) else advised(result)
