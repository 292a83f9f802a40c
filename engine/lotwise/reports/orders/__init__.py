"""Today's purchase orders, as files to send."""
