"""Pass a named tuple of arrays between compiled functions as one pointer.

Numba passes every word of every array as an argument of its own, which is slow to call and slower to compile.

A reference can also carry *facts*: flags of the tuple's records whose values are known when the kernel is compiled.
"""

import hashlib
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed, lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_builtin, models, register_model, type_callable

Fields = TypeVar("Fields", bound=tuple)
Facts = tuple[tuple[str, bool], ...]


def _label(*traits: object) -> str:
    """For the names of compiled functions. A process keeps one function of each name, even across cached kernels."""
    return hashlib.sha256(repr(traits).encode()).hexdigest()[:8]


class Reference(types.Type):
    def __init__(self, target: types.BaseNamedTuple, facts: Facts, wraps_around: bool) -> None:
        self.target, self.facts, self.wraps_around = target, facts, wraps_around
        super().__init__(f"&{target.instance_class.__name__}{_label(facts, wraps_around)}")

    @property
    def key(self) -> tuple[types.BaseNamedTuple, Facts, bool]:
        return self.target, self.facts, self.wraps_around

    def type_of(self, name: str) -> types.Type:
        field = self.target[self.target.fields.index(name)]
        facts = tuple(fact for fact in self.facts if isinstance(field, types.Record) and fact[0] in field.fields)
        return RecordWithFacts(field, facts) if facts else field


class RecordWithFacts(types.Record):
    """It takes the facts along to functions that are given only this record."""

    def __init__(self, record: types.Record, facts: Facts) -> None:
        self.facts = facts
        fields = [(name, field._asdict()) for name, field in record.fields.items()]
        super().__init__(fields, record.size, record.aligned)

    @property
    def key(self) -> tuple[str, Facts]:
        return self.name, self.facts

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        return f"Record{_label(self.name, self.facts)}", ()


register_model(RecordWithFacts)(models.RecordModel)


@register_model(Reference)
class _ReferenceModel(models.PrimitiveModel):
    def __init__(self, manager: Any, reference: Reference) -> None:
        super().__init__(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


def referrer(facts: Mapping[str, bool], wraps_around: bool) -> Callable[[Fields], Fields]:
    """A `by_reference` for tuples of which these facts hold. Code that they rule out is not compiled.

    Without `wraps_around`, a function that takes the reference must not index any array from its end.
    """

    def refer(fields: Fields) -> Fields:
        return fields

    @type_callable(refer)
    def type_call(_: Any) -> Any:
        return lambda fields: Reference(fields, tuple(facts.items()), wraps_around)

    @lower_builtin(refer, types.BaseNamedTuple)
    def lower_call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return refer


by_reference = referrer({}, wraps_around=True)
"""Gives a stand-in with the same attributes. It must not outlive the kernel whose argument the tuple is."""


@infer_getattr
class _Attributes(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return reference.type_of(name)


@lower_getattr_generic(Reference)
def _lower_attribute(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    # Nothing writes to the tuple. Told so, the compiler need not read a field again after each write to an array.
    for argument in builder.function.args:
        if str(argument.type) == str(pointer.type):
            argument.add_attribute("noalias")
    index = reference.target.fields.index(name)
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, index))
    return impl_ret_borrowed(context, builder, reference.type_of(name), value)
