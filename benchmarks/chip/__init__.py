"""Running the kernels' machine code for a chip, as mpy-cross compiles it, under qemu-user."""
