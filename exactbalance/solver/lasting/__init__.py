"""For proofs that take hours: a record that outlives the process, a cluster to share the work, and a forecast."""
