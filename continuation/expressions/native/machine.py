"""LLVM text to machine code for this processor, with a cache on disk. LLVM's global context is used under a lock."""

import contextlib
import hashlib
import os
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from continuation.expressions.native.c_library import bind_functions
from continuation.support.errors import ModelError
from continuation.support.once import LOCK, once
from continuation.support.storage import write_atomically

CACHE_VARIABLE = "CONTINUATION_CACHE"
_DIGEST_SIZE = hashlib.sha256().digest_size


@once
def processor() -> tuple[str, str, str]:
    """The target triple, the processor's name and its features."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # not reported on every platform
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _target_machine(effort: int = 2) -> Any:
    triple, name, features = processor()
    relocation = "static" if triple.startswith("x86") else "default"
    return llvm.Target.from_triple(triple).create_target_machine(
        cpu=name, features=features, opt=effort, reloc=relocation, codemodel="jitdefault", jit=True
    )


def whole_program(source: str) -> str:
    """LLVM text optimised as one program, of which only `entry` is called from outside. It names no processor."""
    with LOCK:
        module = llvm.parse_assembly(source)
        for symbol in (*module.functions, *module.global_variables):
            if not symbol.is_declaration and symbol.name != "entry":
                symbol.linkage = "internal"
        options = llvm.create_pipeline_tuning_options(speed_level=3)
        options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
        builder = llvm.create_pass_builder(_target_machine(), options)
        builder.getModulePassManager().run(module, builder)
        return re.sub(r"^(target \w+ =|; ModuleID|source_filename) .*\n", "", str(module), flags=re.MULTILINE)


def effort_for(source: str) -> int:
    """The optimisation level for this LLVM text: none if it is long.

    Scheduling long straight-line code takes time quadratic in its length, and gains little.
    """
    return 2 if source.count("\n") < 3000 else 0


def assemble(source: str, effort: int = 2) -> bytes:
    """An object file from LLVM text. `effort` is the code generator's optimisation level."""
    with LOCK:
        module = llvm.parse_assembly(source)
        target = _target_machine(effort)
        module.triple, module.data_layout = processor()[0], str(target.target_data)
        module.verify()
        return bytes(target.emit_object(module))


class Library:
    """An object file loaded into this process. Its addresses hold for as long as it lives."""

    def __init__(self, code: bytes) -> None:
        with LOCK:
            bind_functions()
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target_machine())
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()
            self._code = code

    def address(self, name: str) -> int:
        """Where the function of this name starts."""
        with LOCK:
            return int(self._engine.get_function_address(name))


def cache_folder() -> Path:
    """Where machine code is kept: outside the installation, which may be read-only."""
    if os.environ.get(CACHE_VARIABLE):
        return Path(os.environ[CACHE_VARIABLE])
    from platformdirs import user_cache_path

    return user_cache_path("map-continuation")


@once
def _own_source() -> str:
    return hashlib.sha256(Path(__file__).read_bytes()).hexdigest()


def read_cached(name: str) -> bytes | None:
    """The content of a cache entry, or None if it is missing or fails its checksum."""
    with contextlib.suppress(OSError):
        stored = (cache_folder() / name).read_bytes()
        if hashlib.sha256(stored[_DIGEST_SIZE:]).digest() == stored[:_DIGEST_SIZE]:
            return stored[_DIGEST_SIZE:]
    return None


def write_cached(name: str, content: bytes) -> None:
    """Keep an entry, or warn that it cannot be kept."""
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        write_atomically(folder / name, hashlib.sha256(content).digest() + content)
    except (OSError, ModelError):
        if read_cached(name) is None:  # Windows refuses to replace what another first run wrote and is reading
            warnings.warn(
                f"Cannot write to {folder}, so the next run will compile again. "
                f"Set {CACHE_VARIABLE} to a writable folder.",
                stacklevel=2,
            )


def cached_code(identity: str, build: Callable[[], bytes]) -> bytes:
    """The object file or table that `identity` determines, built only if the cache holds no sound copy."""
    key = hashlib.sha256(repr((identity, processor(), llvmlite.__version__, _own_source())).encode()).hexdigest()
    code = read_cached(name := f"{key[:32]}.code")
    if code is None:
        write_cached(name, code := build())
    return code


def cached_library(source: str, effort: int | None = None) -> Library:
    """LLVM text loaded as machine code, which is assembled only if the cache lacks it."""
    level = effort_for(source) if effort is None else effort
    return Library(cached_code(f"{level} {source}", lambda: assemble(source, level)))


def flushing(lines: list[str]) -> tuple[list[str], set[str]] | None:
    """Wrap a function's lines so that the processor flushes subnormal results to zero while they run.

    Returns the new lines and the declarations that they need, or None on a processor for which we do not know how. The
    last line must be the only return.
    """
    family, (*body, leaving) = processor()[0].split("-")[0], lines
    if family == "x86_64":
        calls = {name: f"void @llvm.x86.sse.{name}mxcsr" for name in ("st", "ld")}
        enter = f"%mode = alloca i32\ncall {calls['st']}(ptr %mode)\n%usual = load i32, ptr %mode\n"
        enter += f"%flushing = or i32 %usual, 32768\nstore i32 %flushing, ptr %mode\ncall {calls['ld']}(ptr %mode)"
        leave = f"store i32 %usual, ptr %mode\ncall {calls['ld']}(ptr %mode)"
        return [enter, *body, leave, leaving], {f"declare {call}(ptr)" for call in calls.values()}
    if family in ("aarch64", "arm64"):
        read, write = "i64 @llvm.aarch64.get.fpcr()", "void @llvm.aarch64.set.fpcr"
        enter = f"%usual = call {read}\n%flushing = or i64 %usual, 16777216\ncall {write}(i64 %flushing)"
        return [enter, *body, f"call {write}(i64 %usual)", leaving], {f"declare {read}", f"declare {write}(i64)"}
    return None
