# A magic tee pair by pair, with loads of VSWR 1.2 that nobody has measured.
name: magic tee
sweep: {start: 8.2 GHz, stop: 12.4 GHz, points: 201}
line: WR-90
bench:
  analyzer: {driver: keysight-pna, address: "${VNA}"}
calibration:
  method: solt
  kit: kits/wr90.yaml
  standards: [flush short, offset short, load, thru]
procedure: {kind: multiport, ports: 4, solve_terminations: true}
limits:
  - {name: isolation, parameter: S43, upper: -40 dB}
  - {name: balance, quantity: amplitude-balance, parameter: S13, against: S23,
     lower: -0.1 dB, upper: 0.1 dB}
simulate:
  dut: {element: magic-tee, delay: 120 ps}
  load_vswr: 1.2
