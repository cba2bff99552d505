"""Terms that integrate to zero, from vector fields that suit any action."""
