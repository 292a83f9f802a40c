"""--history: plan straight from sales."""
