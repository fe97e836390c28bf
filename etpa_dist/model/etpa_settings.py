"""The `[search.etpa]` table: what the paper leaves open."""

from etpa_dist.model.tables import Count, Table


class EtpaSettings(Table):
    population: Count = 20
