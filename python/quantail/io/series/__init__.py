"""Series of prices, returns and losses."""
