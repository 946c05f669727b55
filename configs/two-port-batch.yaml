# Three attenuators on one calibration. The simulated A002 is out of its limits: exit code 1.
name: attenuators
sweep: {start: 100 MHz, stop: 6 GHz, points: 201}
bench:
  analyzer: {driver: copper-mountain, address: "${VNA}"}
calibration: {method: unknown-thru, kit: kits/coax-3.5mm.yaml, thru_delay: 60 ps}
procedure: {kind: two-port}
batch: {serials: [A001, A002, A003]}
limits:
  - {name: attenuation, parameter: S21, lower: -10.3 dB, upper: -9.7 dB}
simulate:
  dut: {element: attenuator, attenuation: 10 dB}
  devices:
    A002: {element: attenuator, attenuation: 10.6 dB}
