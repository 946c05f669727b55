# A waveguide phase shifter after TRL. More lines make it multiline.
name: phase shifter
sweep: {start: 8.2 GHz, stop: 12.4 GHz, points: 201}
line: WR-90
bench:
  analyzer: {driver: keysight-pna, address: "${VNA}"}
calibration: {method: trl, lines: [0 mm, 9.7 mm], reflect: short}
procedure: {kind: two-port}
simulate:
  dut: {element: phase-shifter, phase: 45 deg}
