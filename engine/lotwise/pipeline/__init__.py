"""Read, plan, write and add up, once, for any source, runner and sink."""
