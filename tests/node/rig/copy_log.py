"""Copy the log out of a flash image, without starting the firmware."""

from bench import bench, finish, options

bench.power_on(options["image"])
bench.copy_log(options["out"])
finish({})
