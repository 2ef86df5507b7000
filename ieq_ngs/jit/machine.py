"""Compiles LLVM text for this processor, and keeps the machine code on disk."""

import ctypes
import hashlib
import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

# kernel(inputs, outputs, first, last, totals)
Function: Any = ctypes.CFUNCTYPE(None, *[ctypes.c_char_p] * 2, *[ctypes.c_int64] * 2, ctypes.c_void_p)


def cache_folder() -> Path:
    if chosen := os.environ.get("IEQ_NGS_CACHE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "ieq-ngs"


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


def _read(path: Path) -> bytes | None:
    """A file is a checksum and the code: damaged code must never run."""
    with suppress(OSError):
        stored = path.read_bytes()
        if stored[:32] == hashlib.sha256(stored[32:]).digest():
            return stored[32:]
    return None


def _write(path: Path, code: bytes) -> None:
    """Renaming is atomic, so jobs that start together need no lock. Without a cache we only lose time."""
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(hashlib.sha256(code).digest() + code)
        os.replace(file.name, path)


@cache
def compile_kernel(text: str) -> Function:
    machine, engine, host = _host()
    name = "kernel_" + hashlib.sha256((host + text).encode()).hexdigest()[:32]
    path = cache_folder() / "kernels-1" / name
    if (code := _read(path)) is None:
        code = _translate(text.replace("@kernel(", f"@{name}("), machine)
        _write(path, code)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return Function(engine.get_function_address(name))
