# Random trips by atmos on public maps.
version: 1
runs: 20
plant: {thrust_gain: 0.95, thrust_noise: 0.10}
time_limit: 600
scenarios:
  - {name: depot, map: ../../../shared/data/maps/depot.yaml}
  - {name: warehouse, map: ../../../shared/data/maps/warehouse.yaml}
  - {name: tb3_sandbox, map: ../../../shared/data/maps/tb3_sandbox.yaml}
  - {name: maze-32-32-4, map: ../../../shared/data/movingai/maze-32-32-4.map}
  - {name: room-64-64-8, map: ../../../shared/data/movingai/room-64-64-8.map}
  # Its doors are exactly as wide as atmos, whose trips therefore stay in one room.
  - name: room-64-64-8 with a slim hull
    map: ../../../shared/data/movingai/room-64-64-8.map
    vehicle: slim_atmos.yaml
