"""Results for people: terminal text, charts and the HTML report. Nothing here does the maths."""
