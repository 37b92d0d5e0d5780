"""The symbols that object code needs from outside itself.

llvmlite does not list them. Its JIT takes ELF on Linux and Windows, and Mach-O on macOS. A library
for each format would be imported at every start, to read one table.
"""

import struct
from collections.abc import Iterator

# Both are of 64 bits, little-endian. In the layouts, "x" skips the bytes of unused fields.
_ELF_MAGIC = b"\x7fELF\x02\x01"
_ELF_HEADER = struct.Struct("<40xQ10xHH")  # e_shoff, e_shentsize, e_shnum
_ELF_SECTION = struct.Struct("<4xI16xQQI")  # sh_type, sh_offset, sh_size, sh_link
_ELF_SYMBOL = struct.Struct("<I2xH16x")  # st_name, st_shndx
_SHT_SYMTAB = 2
_SHN_UNDEF = 0

_MACH_MAGIC = b"\xcf\xfa\xed\xfe"
_MACH_HEADER = struct.Struct("<16xI12x")  # ncmds
_MACH_COMMAND = struct.Struct("<II")  # cmd, cmdsize
_MACH_TABLE = struct.Struct("<8xIII")  # symoff, nsyms, stroff
_MACH_SYMBOL = struct.Struct("<IB11x")  # n_strx, n_type
_LC_SYMTAB = 2
_N_UNDF_EXT = 1  # undefined and external


def undefined(code: bytes) -> list[str]:
    """Their names as C has them, in order."""
    if code.startswith(_ELF_MAGIC):
        return sorted(_in_elf(code))
    if code.startswith(_MACH_MAGIC):
        return sorted(_in_mach_o(code))
    raise OSError("ppsens needs a 64-bit Python on a little-endian processor, such as x86-64")


def _in_elf(code: bytes) -> Iterator[str]:
    first, stride, count = _ELF_HEADER.unpack_from(code)
    sections = [_ELF_SECTION.unpack_from(code, first + i * stride) for i in range(count)]
    for kind, start, size, link in sections:
        if kind == _SHT_SYMTAB:
            _, names, _, _ = sections[link]
            for name, section in _ELF_SYMBOL.iter_unpack(code[start : start + size]):
                if name and section == _SHN_UNDEF:
                    yield _text_at(code, names + name)


def _in_mach_o(code: bytes) -> Iterator[str]:
    [commands] = _MACH_HEADER.unpack_from(code)
    position = _MACH_HEADER.size
    for _ in range(commands):
        command, size = _MACH_COMMAND.unpack_from(code, position)
        if command == _LC_SYMTAB:
            start, count, names = _MACH_TABLE.unpack_from(code, position)
            table = code[start : start + count * _MACH_SYMBOL.size]
            for name, kind in _MACH_SYMBOL.iter_unpack(table):
                if kind == _N_UNDF_EXT:
                    yield _text_at(code, names + name).removeprefix("_")
        position += size


def _text_at(code: bytes, start: int) -> str:
    return code[start : code.index(0, start)].decode()
