"""Every table that raysys reads."""

from raysys.sources.tables import airfares, operations, tickets, traffic, typed

# The first table that a header matches wins, so the more particular ones stand first.
TABLES = (
    airfares.AIRPORT_FARES,
    airfares.CITY_FARES,
    operations.NTSB,
    operations.DELAY_CAUSE,
    operations.P52,
    operations.P12,
    tickets.DB1C_OTHER,
    tickets.DB1C,
    tickets.DB1B_MARKET,
    tickets.DB1B_COUPON,
    tickets.DB1B_TICKET,
    operations.ONTIME,
    traffic.T100_SEGMENT,
    traffic.T100_MARKET,
    traffic.ANAC,
    typed.MARKETS,
    typed.PANEL,
    typed.CITIES,
    typed.BRANDS,
    typed.NAMES,
)
BY_NAME = {table.name: table for table in TABLES}
