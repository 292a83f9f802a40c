"""The HTML reports. Each is one offline page, built from a job's totals alone."""
