# A hybrid behind two switches. Calibrate once; after that a run needs no operator:
#   vnabench run configs/multiport-switch.yaml --set calibration.file=FOLDER --yes
name: hybrid
sweep: {start: 1 GHz, stop: 2 GHz, points: 101}
bench:
  analyzer: {driver: siglent, address: "${VNA}"}
  switch:
    driver: mini-circuits
    address: "${SWITCH}"
    paths:                     # the cables on analyser ports 1 and 2, and the setting for them
      "1,2": {A: 1, B: 2}
      "1,3": {A: 1, B: 3}
      "1,4": {A: 1, B: 4}
      "2,3": {A: 2, B: 3}
      "2,4": {A: 2, B: 4}
      "3,4": {A: 3, B: 4}
calibration: {method: solt, kit: kits/coax-3.5mm.yaml}
procedure: {kind: multiport, ports: 4, solve_terminations: true}
simulate:
  dut: {element: hybrid, delay: 200 ps}
  load_vswr: 1.3
