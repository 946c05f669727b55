# A waveguide iris from one analyser port and a motorised sliding short, with a full budget.
# Try it with: vnabench run configs/sliding-short.yaml --simulate
name: iris
sweep: {start: 8.2 GHz, stop: 12.4 GHz, points: 201, if_bandwidth: 1 kHz, power: -10 dBm}
line: WR-90
bench:
  analyzer: {driver: keysight-pna, address: "${VNA}"}
  stage: {driver: newport-smc100, address: "${STAGE}", travel: [0 mm, 50 mm]}
calibration: {method: one-port, kit: kits/wr90.yaml}
procedure:
  kind: sliding-short
  positions: {start: 0 mm, step: 2.5 mm, count: 8}
  delay: 100 ps
uncertainty: {standards: 0.001, repeatability: 0.0005, position: 2 um, guide_width: 2 um}
simulate:
  dut: {element: iris, delay: 110 ps}
