# A micrometer short with a poor scale: the positions are planned, and then fitted as well.
# To practise at the prompts, add --set simulate.prompts=true to --simulate.
name: iris
sweep: {start: 8.2 GHz, stop: 12.4 GHz, points: 201}
line: WR-90
bench:
  analyzer: {driver: auto, address: "${VNA}"}
  stage: {driver: manual, travel: [0 mm, 25 mm]}
calibration: {method: one-port, kit: kits/wr90.yaml}
procedure:
  kind: sliding-short
  positions: auto
  fit_positions: true
  delay: 100 ps
simulate:
  dut: {element: iris, delay: 110 ps}
  errors: {position: 20 um}
