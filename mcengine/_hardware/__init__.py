"""The processor, and its vector registers as compiled kernels use them."""
