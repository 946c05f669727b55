# A two-port between two analyser ports.
# Every quantity has its unit, and paths are relative to this file.
name: attenuator
sweep:
  start: 100 MHz
  stop: 3 GHz
  points: 201
  if_bandwidth: 1 kHz
  repeats: 2                   # two readings of each sweep show the trace noise

bench:
  analyzer:
    driver: keysight-pna       # 'vnabench identify ADDRESS' names yours; or auto
    address: "${VNA}"          # a VISA address, here from the environment variable VNA

calibration:
  method: solt                 # or unknown-thru, trl; one-path for a NanoVNA
  standards:                   # put in your kit's figures, or name its file as 'kit'
    - {kind: open, delay: 29.2 ps, c0: 49.4 fF}
    - {kind: short, delay: 31.8 ps}
    - {kind: load}
    - {kind: thru}             # flush; an adapter has its 'delay'
  # file: runs/earlier         # reuse an earlier run's calibration instead

procedure: {kind: two-port}

# uncertainty: {standards: 0.002, repeatability: 0.001}

# limits:
#   - {parameter: S21, lower: -10.3 dB, upper: -9.7 dB}

# batch: {serials: [A001, A002, A003]}

simulate:                      # read only under --simulate
  dut: {element: attenuator, attenuation: 10 dB, delay: 100 ps}    # or a Touchstone file
  noise: 1e-4
