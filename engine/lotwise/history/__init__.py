"""From a history of sales to each SKU's demand and its spread."""
