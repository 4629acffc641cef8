"""Teaches numba to read and write records, tables, rings and codes."""

import ctypes
import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import lower_constant
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_getattr, infer_global
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    typeof_impl,
)

from kernels.runtime.mode import BOUNDS_CHECK
from kernels.runtime.records import CodesMeta, Record, Ring, Table

BYTE = ir.IntType(8)
WORD = ir.IntType(64)
_SIGNED = (ctypes.c_int8, ctypes.c_int32, ctypes.c_int64)


class Pointer(types.Type):  # type: ignore[misc]
    """The numba type of a record, or of an array inside one."""

    def __init__(self, ctype: Any) -> None:
        self.ctype = ctype
        self.fields = dict(getattr(ctype, "_fields_", ()))
        self.places = {name: f"{ctype.__name__}.{name}" for name in self.fields}
        if stored := vars(ctype).get("stored"):  # a view's fields must not seem apart from its record's
            self.fields = {name: self.fields[field] for name, field in stored.items()}
            self.places = {name: f"{ctype.__base__.__name__}.{field}" for name, field in stored.items()}
        self.item: Any = getattr(ctype, "item", None) or getattr(ctype, "_type_", None)
        super().__init__(ctype.__name__)


class CodesClass(types.Dummy):  # type: ignore[misc]
    def __init__(self, codes: Any) -> None:
        self.codes = codes
        super().__init__(f"{codes.__module__}.{codes.__name__}")


class RecordClass(types.Dummy):  # type: ignore[misc]
    def __init__(self, ctype: Any) -> None:
        self.ctype = ctype
        super().__init__(f"class {ctype.__name__}")


register_model(RecordClass)(models.OpaqueModel)
typeof_impl.register(type(Record))(lambda ctype, _: RecordClass(ctype))
lower_constant(RecordClass)(lambda context, *_: context.get_dummy_value())
register_model(Pointer)(models.OpaqueModel)
register_model(CodesClass)(models.OpaqueModel)
typeof_impl.register(CodesMeta)(lambda codes, _: CodesClass(codes))
lower_constant(CodesClass)(lambda context, *_: context.get_dummy_value())
lower_getattr_generic(CodesClass)(lambda context, builder, kind, value, name: WORD(int(kind.codes[name])))


def _numba_type(ctype: Any) -> Any:
    """Every integer is an int64 once loaded, so each kernel is compiled once and never mixes signs."""
    if issubclass(ctype, ctypes.Structure | ctypes.Array):
        return Pointer(ctype)
    return types.boolean if ctype is ctypes.c_bool else types.int64


@infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Pointer

    def generic_resolve(self, pointer: Pointer, name: str) -> Any:
        return _numba_type(pointer.fields[name]) if name in pointer.fields else None


@infer_getattr
class _Members(AttributeTemplate):  # type: ignore[misc]
    key = CodesClass

    def generic_resolve(self, kind: CodesClass, name: str) -> Any:
        return types.int64 if name in kind.codes.__members__ else None


@infer_global(operator.getitem)
class _GetItem(AbstractTemplate):  # type: ignore[misc]
    def generic(self, args: Any, kws: Any) -> Any:
        return _numba_type(args[0].item)(args[0], types.int64) if isinstance(args[0], Pointer) else None


@infer_global(operator.setitem)
class _SetItem(AbstractTemplate):  # type: ignore[misc]
    def generic(self, args: Any, kws: Any) -> Any:
        return types.none(args[0], types.int64, _numba_type(args[0].item)) if isinstance(args[0], Pointer) else None


def tag(builder: Any, access: Any, place: str) -> None:
    """Tell LLVM that different fields never overlap, so that it keeps them in registers across stores."""
    module = builder.module
    node = module.add_metadata([place, module.add_metadata(["limitgate"]), WORD(0)])
    access.set_metadata("tbaa", module.add_metadata([node, node, WORD(0)]))


def _load(builder: Any, address: Any, ctype: Any, place: str) -> Any:
    if isinstance(_numba_type(ctype), Pointer):
        return address
    value = builder.load(builder.bitcast(address, ir.IntType(8 * ctypes.sizeof(ctype)).as_pointer()))
    tag(builder, value, place)
    if ctype is ctypes.c_bool:
        return builder.icmp_unsigned("!=", value, BYTE(0))
    return builder.sext(value, WORD) if ctype in _SIGNED else builder.zext(value, WORD)


def fill(builder: Any, target: Any, source: Any, size: int) -> None:
    """Copy a record, or with None clear it. LLVM would call libc for one of a few hundred bytes."""
    if source is None:
        name, value = "llvm.memset.inline.p0.i64", BYTE(0)
    else:
        name, value = "llvm.memcpy.inline.p0.p0.i64", source
    arguments = [target, value, WORD(size), ir.IntType(1)(0)]
    signature = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _store(builder: Any, address: Any, ctype: Any, place: str, value: Any) -> None:
    if isinstance(_numba_type(ctype), Pointer):
        fill(builder, address, value, ctypes.sizeof(ctype))
        return
    stored = ir.IntType(8 * ctypes.sizeof(ctype))
    value = builder.zext(value, stored) if ctype is ctypes.c_bool else builder.trunc(value, stored)
    tag(builder, builder.store(value, builder.bitcast(address, stored.as_pointer())), place)


def _field(builder: Any, pointer: Pointer, base: Any, name: str) -> tuple[Any, Any, str]:
    address = builder.gep(base, [WORD(getattr(pointer.ctype, name).offset)], inbounds=True)
    return address, pointer.fields[name], pointer.places[name]


def check_range(context: Any, builder: Any, pointer: Pointer, index: Any, low: Any, high: Any) -> None:
    if BOUNDS_CHECK:
        outside = builder.or_(builder.icmp_signed("<", index, low), builder.icmp_signed(">=", index, high))
        with builder.if_then(outside, likely=False):
            context.call_conv.return_user_exc(builder, IndexError, (f"{pointer.name} in {builder.function.name}",))


def item_address(context: Any, builder: Any, pointer: Pointer, base: Any, index: Any) -> Any:
    def read(name: str) -> Any:
        return _load(builder, *_field(builder, pointer, base, name))

    first = base
    if issubclass(pointer.ctype, Ring):
        check_range(context, builder, pointer, index, read("head"), read("tail"))
        index = builder.and_(index, builder.sub(read("capacity"), WORD(1)))
    else:
        end = read("capacity") if issubclass(pointer.ctype, Table) else WORD(pointer.ctype._length_)
        check_range(context, builder, pointer, index, WORD(0), end)
    if pointer.fields:
        first = builder.inttoptr(read("address"), BYTE.as_pointer())
    return builder.gep(first, [builder.mul(index, WORD(ctypes.sizeof(pointer.item)))], inbounds=True)


@lower_getattr_generic(Pointer)
def _get_field(context: Any, builder: Any, pointer: Pointer, base: Any, name: str) -> Any:
    return _load(builder, *_field(builder, pointer, base, name))


@lower_setattr_generic(Pointer)
def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    address, ctype, place = _field(builder, signature.args[0], args[0], name)
    _store(builder, address, ctype, place, context.cast(builder, args[1], signature.args[1], _numba_type(ctype)))


@lower_builtin(operator.getitem, Pointer, types.int64)
def _get_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer = signature.args[0]
    return _load(builder, item_address(context, builder, pointer, *args), pointer.item, pointer.name)


@lower_builtin(operator.setitem, Pointer, types.int64, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> None:
    pointer = signature.args[0]
    _store(builder, item_address(context, builder, pointer, *args[:2]), pointer.item, pointer.name, args[2])
