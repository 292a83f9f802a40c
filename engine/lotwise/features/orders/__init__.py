"""Today's purchase orders, and what needs a person's attention."""
