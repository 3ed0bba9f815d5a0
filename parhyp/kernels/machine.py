"""Compiling assembly for this processor and loading it."""

import contextlib
import ctypes
import hashlib
from collections.abc import Callable
from functools import cache
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from parhyp.cache import cached

# The small code model reaches constants and the global offset table (GOT) only within 2 GiB.
# llvmlite's memory manager (`use_lmm`) puts all sections into one mapping, but leaves room for the
# GOT only beside other writable data.
_GOT_SPACE = "@got_space = global [64 x i64] zeroinitializer"
_loaded: dict[str, tuple[Callable[..., None], Any]] = {}


@cache
def _processor() -> tuple[str, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def vector_lanes() -> int:
    """How many cells one instruction works on."""
    return 8 if "+avx512f" in _processor()[2] else 4


@cache
def vector_function(name: str, arguments: int) -> str:
    """The routine for a vector of cells: glibc's if there is one, else LLVM's own.

    LLVM takes sin, exp and the like lane by lane, which is about ten times slower.
    """
    lanes, features = vector_lanes(), _processor()[2]
    symbol = f"_ZGV{'e' if lanes == 8 else 'd'}N{lanes}{'v' * arguments}_{name}"
    with contextlib.suppress(OSError, AttributeError):
        if "+avx2" in features:
            routine = getattr(ctypes.CDLL("libmvec.so.1"), symbol)
            llvm.add_symbol(symbol, ctypes.cast(routine, ctypes.c_void_p).value)
            return symbol
    return f"llvm.{name}.v{lanes}f64"


def machine_function(assembly: str, arguments: int) -> Callable[..., None]:
    """The compiled `kernel` of this assembly, which takes that many pointers.

    It is filed under a hash of the text, the compiler, the processor and the target's options, so
    it is never stale.
    """
    compiler = llvmlite.__version__, llvm.llvm_version_info, _processor(), _options(), _GOT_SPACE
    key = hashlib.sha256(repr((assembly, compiler)).encode()).hexdigest()
    if key not in _loaded:
        code = cached(key, lambda: _target().emit_object(_parse(assembly)))
        engine = llvm.create_mcjit_compiler(_parse(""), _target(), use_lmm=True)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)
        _loaded[key] = signature(engine.get_function_address("kernel")), engine
    return _loaded[key][0]


def machine_listing(assembly: str) -> str:
    """The processor's instructions, for reading."""
    return _target().emit_assembly(_parse(assembly))


def _parse(assembly: str) -> Any:
    module = llvm.parse_assembly(f"{_GOT_SPACE}\n{assembly}")
    module.triple = _processor()[0]
    module.verify()
    return module


def _options() -> dict[str, Any]:
    relocation = "pic" if _processor()[0].startswith("x86") else "default"
    return {"opt": 2, "reloc": relocation, "codemodel": "small", "jit": True}


def _target() -> Any:
    triple, name, features = _processor()
    return llvm.Target.from_triple(triple).create_target_machine(name, features, **_options())
