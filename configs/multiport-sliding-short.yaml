# An E-plane tee from a single analyser port, a sliding short and three loads.
name: E-plane tee
sweep: {start: 8.2 GHz, stop: 12.4 GHz, points: 201}
line: WR-90
bench:
  analyzer: {driver: anritsu, address: "${VNA}"}
  stage: {driver: pi-gcs, address: "${STAGE}", travel: [0 mm, 50 mm]}
calibration: {method: one-port, kit: kits/wr90.yaml}
procedure:
  kind: multiport-sliding-short
  ports: 3
  positions: auto
  solve_terminations: true
  delays: {"1,2": 200 ps, "1,3": 200 ps, "2,3": 200 ps}
  inverting: ["2,3"]
simulate:
  dut: {element: e-plane-tee, delay: 200 ps}
  load_vswr: 1.2
