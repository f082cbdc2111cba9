//! One module per command, each with its `Args` and a `run` function.
