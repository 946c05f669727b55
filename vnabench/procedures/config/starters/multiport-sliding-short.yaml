# A reciprocal N-port, from one analyser port, a sliding short and loads.
# Mark a load for each port of the device: each port must keep its own throughout.
# Every quantity has its unit, and paths are relative to this file.
name: tee
sweep: {start: 8.2 GHz, stop: 12.4 GHz, points: 201, if_bandwidth: 1 kHz, power: -10 dBm}
line: WR-90                    # what the short slides in: a WR or BJ name, coax, or {a: ..., b: ...}

bench:
  analyzer:
    driver: keysight-pna       # 'vnabench identify ADDRESS' names yours; or auto
    address: "${VNA}"          # a VISA address, here from the environment variable VNA
  stage:
    driver: newport-smc100     # for a micrometer: manual, and no address
    address: "${STAGE}"
    travel: [0 mm, 50 mm]      # it never goes beyond these readings of its own scale

calibration:
  method: one-port
  standards:                   # three or more; or name a 'kit' file
    - {name: flush short, kind: short}
    - {name: offset short, kind: short, offset: 9.7 mm}
    - {name: load, kind: load}

procedure:
  kind: multiport-sliding-short
  ports: 3
  positions: auto              # or a list, or {start: ..., step: ..., count: ...}
  # measure_short: true        # find the short's own loss and zero, and check the calibration
  terminations: measure        # or their files, as {1: load1.s1p, ...}
  # A short shows each transmission only up to its sign. Rough one-way delays suggest it.
  delays: {"1,2": 100 ps, "1,3": 100 ps, "2,3": 100 ps}
  inverting: ["1,2"]           # paths that add 180 degrees to their delay

# uncertainty: {standards: 0.002, repeatability: 0.001, position: 5 um, guide_width: 5 um,
#               short: 0.01, zero: 0.05 mm}

simulate:                      # read only under --simulate
  dut: {element: h-plane-tee, delay: 100 ps}    # or a Touchstone file
  load_vswr: 1.2
  noise: 1e-4
