"""Other objectives on the same solver. Each file gives a `Criterion`, its answer, and its public function."""
