"""What the kernels adapt to on this processor. It changes their speed and rounding alone."""

from pathlib import Path

from numba.core import codegen, config

# numba compiles for these features, and keeps a separate cache for each set of them.
_CHOSEN = getattr(config, "CPU_FEATURES", None)
_FEATURES = codegen.get_host_cpu_features() if _CHOSEN is None else _CHOSEN
#: Kernels that hold many vectors at once use this size; wider ones would spill to memory.
REGISTER_BYTES = 64 if "+avx512f" in _FEATURES else 32
REGISTER_DOUBLES = REGISTER_BYTES // 8

#: Always the first core's, so that every process on a machine with mixed cores rounds alike.
_L1_SIZE = Path("/sys/devices/system/cpu/cpu0/cache/index0/size")


def has_small_l1_cache() -> bool:
    """Whether it holds 32 kB at most. Only Linux tells; elsewhere it is taken to be larger."""
    try:
        return int(_L1_SIZE.read_text().strip().removesuffix("K")) <= 32
    except (OSError, ValueError):
        return False
