"""Two passes that are added to Numba's own, for the functions that kernels call."""

from typing import Any

from numba import types
from numba.core import compiler, ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.typed_passes import NopythonTypeInference
from numba.core.untyped_passes import IRProcessing

from etpa_dist.jit.reference import RecordWithFacts, Reference


class HelperCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_PutInFacts, IRProcessing)
        passes.add_pass_after(_UnsignIndices, NopythonTypeInference)
        passes.finalize()
        return [passes]


class _Pass(FunctionPass):
    def __init__(self) -> None:
        FunctionPass.__init__(self)


@register_pass(mutates_CFG=False, analysis_only=False)
class _PutInFacts(_Pass):
    """Turn each flag that the arguments know into a constant. Numba then drops the branches that it rules out."""

    _name = "etpa_put_in_facts"

    def run_pass(self, state: Any) -> bool:
        knowing = [each for each in state.args if isinstance(each, Reference | RecordWithFacts)]
        facts = {name: value for each in knowing for name, value in each.facts}
        definitions = state.func_ir._definitions
        for block in state.func_ir.blocks.values():
            for statement in block.find_insts(ir.Assign):
                read = statement.value
                if isinstance(read, ir.Expr) and read.op == "getattr" and read.attr in facts:
                    statement.value = ir.Const(facts[read.attr], read.loc)
                    values = definitions[statement.target.name]
                    values[:] = [statement.value if value is read else value for value in values]
        return True


@register_pass(mutates_CFG=False, analysis_only=False)
class _UnsignIndices(_Pass):
    """Numba tests every signed index, in case it counts from the end. A reference can promise that none does.

    The moves do little else than index, so they gain about a tenth. `NUMBA_BOUNDSCHECK=1` finds a broken promise.
    """

    _name = "etpa_unsign_indices"

    def run_pass(self, state: Any) -> bool:
        if not any(isinstance(each, Reference) and not each.wraps_around for each in state.args):
            return False
        for node, signature in list(state.calltypes.items()):
            is_indexing = isinstance(node, ir.SetItem) or (isinstance(node, ir.Expr) and node.op == "getitem")
            if is_indexing and isinstance(signature.args[0], types.Array):
                array, index, *value = signature.args
                del state.calltypes[node]  # Numba refuses to overwrite an entry
                state.calltypes[node] = signature.replace(args=(array, _unsigned(index), *value))
        return True


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.BaseTuple):
        return types.Tuple([_unsigned(each) for each in index])
    return types.uintp if isinstance(index, types.Integer) else index
