"""From samples to numbers with errors: `measure` makes series, and `analyse` averages them."""
