# What `make run` plans when it is given no data: simulated airlines at real US airports.
month: 2027-04..2027-10
routes: 2262
preset: network
simulator: {airports: us, last_year: 2026}
