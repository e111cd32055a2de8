"""The lutbox core: Amaranth components, Verilog output and synthesis.

The names in `__all__` are the public interface. Each is imported on first use.
"""

from lutbox.support.lazy import lazy_exports

__getattr__, __all__ = lazy_exports(
    __name__,
    {
        "Build": "build",
        "Core": "core",
        "Synthesis": "synth",
        "estimate_block_rams": "targets",
        "register_writes": "registers",
        "synthesise": "synth",
        "to_verilog": "verilog",
        "write_rtl": "package",
    },
)
