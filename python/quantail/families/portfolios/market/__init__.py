"""A book's market from its files: prices, exchange rates and yields, joined by date."""
