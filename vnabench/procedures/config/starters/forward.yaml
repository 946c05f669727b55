# S11 and S21, with only port 1 ever driving: for a NanoVNA, an amplifier or a cryostat.
name: forward

sweep: {start: 10 MHz, stop: 900 MHz, points: 101}

bench:
  analyzer:
    driver: auto
    address: "${VNA}"        # a VISA address, or the variable that holds one

calibration:
  method: one-path           # or response, with a short and a thru; or analyzer, for its own
  standards: [open, short, load, thru]

procedure: {kind: forward}
