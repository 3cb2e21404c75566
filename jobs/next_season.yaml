# What `make run` plans when it is given no data: simulated airlines at real US airports.
month: 2020-04..2020-10
routes: 1000
preset: network
simulator: {airports: us}
