"""What the kernels adapt to on this processor. It changes their speed and rounding alone."""

from pathlib import Path

from mcengine._numba_internals import target_features

HAS_AVX2 = "+avx2" in target_features()
#: Whether one instruction looks up eight numbers in a table of sixteen.
HAS_AVX512 = "+avx512f" in target_features()
#: Kernels that hold many vectors at once use this size; wider ones would spill to memory.
REGISTER_BYTES = 64 if HAS_AVX512 else 32
REGISTER_DOUBLES = REGISTER_BYTES // 8

#: Always the first core's, so that every process on a machine with mixed cores rounds alike.
_L1_SIZE = Path("/sys/devices/system/cpu/cpu0/cache/index0/size")


def has_small_l1_cache() -> bool:
    """Whether it holds 32 kB at most. Only Linux tells; elsewhere it is taken to be larger."""
    try:
        return int(_L1_SIZE.read_text().strip().removesuffix("K")) <= 32
    except (OSError, ValueError):
        return False
