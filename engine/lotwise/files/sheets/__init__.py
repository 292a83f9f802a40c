"""What text files and workbooks share: a table among titles, totals and notes."""
