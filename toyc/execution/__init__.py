"""Running programs: on LLVM's JIT, and on a reference interpreter that it is tested against."""
