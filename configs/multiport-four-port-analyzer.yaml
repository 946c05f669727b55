# A four-port at once, on an analyser that has four ports.
name: hybrid
sweep: {start: 1 GHz, stop: 2 GHz, points: 101}
bench:
  analyzer: {driver: rohde-schwarz, address: "${VNA}", ports: 4}
calibration: {method: solt, kit: kits/coax-3.5mm.yaml}
procedure: {kind: multiport, ports: 4}
simulate:
  dut: {element: hybrid, delay: 200 ps}
