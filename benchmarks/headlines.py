"""The figures that docs/performance.md shows: each one's name in figures.md, and its label."""

HEADLINES = {
    "How long a job takes": {
        "Time of the command on a small CSV": "The command on a few SKUs, with its start-up",
        "Time of `lotwise compile`": "Compiling everything, once",
        "Time of one scalar `solve`": "One SKU in Python, with `solve`",
        "Speed of `optimize` on 10M generated rows": "10M SKUs in memory",
        "Speed of `optimize_file` on 40M generated rows, Parquet to Parquet": (
            "40M SKUs, Parquet to Parquet"
        ),
        "Speed of `optimize_file` from a clean CSV of 13 columns to CSV": (
            "A clean CSV of 13 columns, to CSV"
        ),
        "Speed of `replay` on 50,000 SKUs and two years of weekly sales in Parquet": (
            "A replay of 50,000 SKUs on two years of weekly sales"
        ),
        "Speed of `replay` on 50,000 SKUs and two years of daily sales in Parquet": (
            "The same on daily sales"
        ),
        "`optimize --history` on 1M SKUs and 104 weeks: time": (
            "1M SKUs, planned from two years of weekly sales"
        ),
        "Reducing a grid of 10⁹ points: time": "A sweep of a billion points, summarised",
        "1M SKUs in 1,000 scenarios: time": "1M SKUs in 1,000 scenarios",
    },
    "What a plan delivers on steady demand": {
        "Steady demand, geometric baskets: most that a SKU's service is under its target": (
            "The worst SKU's service, under its target"
        ),
        "Steady demand, geometric baskets: most that a plan's mean service is over it": (
            "The most generous plan's mean service, over its target"
        ),
        "Steady demand, geometric baskets: largest error in a plan's cost": (
            "The largest error in a plan's cost"
        ),
        "Steady demand, geometric baskets: largest error in a SKU's cost": (
            "The largest error in a SKU's cost"
        ),
        "Steady demand, negative binomial baskets: most that a SKU's service is under its target": (
            "The worst SKU's service, under its target, with negative binomial sales"
        ),
    },
    "What a plan for a 95% fill rate delivers on real sales": {
        f"Real sales of {name}, planned anew for a 95% fill rate: {figure}": f"{name}: {figure}"
        for name in ("jewelry", "prescriptions", "giftware", "carparts")
        for figure in ("fill rate", "stock ÷ the cover rule's")
    },
    "What options and memory cost": {
        "10M rows: time with a shared warehouse ÷ time with ten plain columns": (
            "Time with a shared warehouse, against a plain plan, on 10M SKUs"
        ),
        "`--joint`: time on 1M SKUs from 10,000 suppliers ÷ time of plain `optimize`": (
            "Time with `--joint`, against a plain plan, on 1M SKUs from 10,000 suppliers"
        ),
        "Peak memory on 100M rows of Parquet": "Peak memory on 100M SKUs from Parquet",
        "Peak memory on 10M rows of messy CSV": "Peak memory on 10M SKUs from a messy CSV",
    },
    "How many times as fast as other tools": {
        "10M rows in memory: speed of lotwise ÷ speed of Polars expressions": (
            "Polars expressions, on 10M rows of ten floats in memory"
        ),
        "10M rows in memory: speed of lotwise ÷ speed of NumPy in blocks on threads": (
            "NumPy in blocks on threads, on the same rows"
        ),
        "10M rows in memory: speed of lotwise ÷ speed of DuckDB": "DuckDB, on the same rows",
        "10M rows, Parquet to Parquet: speed of lotwise ÷ speed of DuckDB": (
            "DuckDB, on 10M rows from Parquet to Parquet"
        ),
    },
    "Where it falls short": {
        "A small CSV: time of `optimize --history` ÷ time of a Polars script that prints it": (
            "A small plan from sales, against a Polars script that only prints a file"
        ),
        "Generated rows: time of `optimize` ÷ time of the memory floor on recycled pages": (
            "Time in memory, against only moving the same data"
        ),
        "Clean CSV to CSV: time of `optimize_file` ÷ time of the I/O floor": (
            "Time from CSV to CSV, against Polars only reading and writing"
        ),
        "10M generated rows: time as a LazyFrame, collected ÷ time of plain `optimize`": (
            "Time on a LazyFrame, against a DataFrame"
        ),
        "`--joint`: time on 10M SKUs from 100,000 suppliers ÷ time on that 1M": (
            "Time with `--joint` on 10M SKUs, against 1M"
        ),
        "`optimize` on cached chunks of 100,000 rows: speed on two threads ÷ speed on one": (
            "Speed on two threads, against one, in chunks of 100,000 rows"
        ),
    },
}
