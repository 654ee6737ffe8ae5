"""One sparse network at a time: many potentials are tested at once, and only spikes cost more."""
