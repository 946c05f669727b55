name: demo iris
description: An inductive iris in WR-90, measured from one analyser port with a sliding short and no kit.
sweep: {start: 8.2 GHz, stop: 12.4 GHz, points: 201, if_bandwidth: 1 kHz, power: -10 dBm}
line: WR-90
bench:
  analyzer: {driver: keysight-pna}
  stage: {driver: newport-smc100, travel: [0 mm, 50 mm]}
calibration: {method: sliding-short}
procedure:
  kind: sliding-short
  positions: {start: 0 mm, step: 2.5 mm, count: 8}
  phase: {at: 10 GHz, value: 40 deg}
uncertainty: {standards: 0.002, repeatability: 0.001, position: 5 um, guide_width: 5 um}
limits:
  - {name: insertion loss, parameter: S21, band: [9 GHz, 12 GHz], lower: -3 dB, guarded: true}
simulate:
  dut: {element: iris, attenuation: 0.1 dB, delay: 100 ps}
  short: {magnitude: 0.985, offset: 0.15 mm}
  noise: 1e-3
  errors: {standards: 0.002, repeatability: 0.001, position: 5 um, guide_width: 5 um}
