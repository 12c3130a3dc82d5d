"""The hooks that a plugin may implement. Built-in plugins use the same ones."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pluggy

from fpbound.plugins.frontends import Frontend
from fpbound.plugins.method import Method
from fpbound.plugins.passes import Pass as Pass

if TYPE_CHECKING:
    from fpbound.plugins.lemma import Lemma

hookspec = pluggy.HookspecMarker("fpbound")
hookimpl = pluggy.HookimplMarker("fpbound")


@hookspec
def fpbound_frontends() -> Iterable[Frontend]:
    """The languages that this plugin reads."""
    return ()


@hookspec
def fpbound_passes() -> Iterable[Pass]:
    """The passes that this plugin runs."""
    return ()


@hookspec
def fpbound_lemmas() -> Iterable["Lemma"]:
    """The lemmas that this plugin proves."""
    return ()


@hookspec
def fpbound_methods() -> Iterable[Method]:
    """The methods of proof that this plugin adds."""
    return ()
