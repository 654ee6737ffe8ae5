"""What independent sets, vertex covers and cliques share: a repair, and one view of all."""
