"""The limits past which a config is refused at once. Each lies above any real use; the reference lists them."""

FILE_BYTES = 1_000_000
NESTING = 32
VALUES = 200_000  # with every alias written out
POINTS = 50_000
EXTENT = 1024
SITES = 65_536
FERMION_SITES = 4096
MIN_SAMPLES = 100
SAMPLES = 10**10
NAME_BYTES = 100
