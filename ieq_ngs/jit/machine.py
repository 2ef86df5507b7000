"""Compiles LLVM text for this processor, and keeps the machine code on disk."""

import ctypes
import hashlib
import threading
from functools import cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from ..storage.cache import cached

# kernel(inputs, outputs, first, last, totals)
Function: Any = ctypes.CFUNCTYPE(None, *[ctypes.c_char_p] * 2, *[ctypes.c_int64] * 2, ctypes.c_void_p)

# LLVM's engine is not safe between threads, and a second engine would free the code of the first.
_ENGINE = threading.Lock()


@cache
def _host() -> tuple[llvm.TargetMachine, llvm.ExecutionEngine, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    cpu, features = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    machine = llvm.Target.from_default_triple().create_target_machine(cpu, features, opt=2, jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    return machine, engine, f"{llvmlite.__version__} {machine.triple} {cpu} {features}"


def _translate(text: str, machine: llvm.TargetMachine) -> bytes:
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = False
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    return machine.emit_object(module)


@cache
def _loaded(text: str) -> tuple[str, Function]:
    machine, engine, host = _host()
    name = "kernel_" + hashlib.sha256((host + text).encode()).hexdigest()[:32]
    code = cached(f"kernels-1/{name}", lambda: _translate(text.replace("@kernel(", f"@{name}("), machine))
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return name, Function(engine.get_function_address(name))


def compile_kernel(text: str) -> Function:
    with _ENGINE:
        return _loaded(text)[1]


def compile_symbol(text: str) -> str:
    """The name under which other kernels can call this one."""
    with _ENGINE:
        return _loaded(text)[0]
