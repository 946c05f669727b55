"""Files: Touchstone, CITIfile, tables and kits."""

from typing import TYPE_CHECKING

from vnabench._lazy import lazy_exports

if TYPE_CHECKING:
    from vnabench.formats.files import read, read_all, write
    from vnabench.formats.kits import load_kit
    from vnabench.formats.tables.positions import is_position_table, read_position_table
else:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            ".files": ["read", "read_all", "write"],
            ".kits": ["load_kit"],
            ".tables.positions": ["is_position_table", "read_position_table"],
        },
    )

__all__ = ["is_position_table", "load_kit", "read", "read_all", "read_position_table", "write"]
