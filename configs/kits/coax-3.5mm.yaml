# A 3.5 mm coaxial kit, with the constants of an Agilent 85033E.
# Copy it, and put in the figures from your own kit's data sheet.
version: 1
name: 3.5 mm example
z0: 50 ohm
band: [0 Hz, 9 GHz]
standards:
  - name: open
    kind: open
    delay: 29.243 ps          # one way
    loss: 2.2 Gohm/s
    c0: 49.43e-15 F
    c1: -310.1e-27 F/Hz
    c2: 23.17e-36 F/Hz^2
    c3: -0.1597e-45 F/Hz^3
    # uncertainty: 0.002      # from your certificate; left out, it counts as not known
  - name: short
    kind: short
    delay: 31.785 ps
    loss: 2.36 Gohm/s
    l0: 2.077e-12 H
    l1: -108.5e-24 H/Hz
    l2: 2.171e-33 H/Hz^2
    l3: -0.01e-42 H/Hz^3
  - name: load
    kind: load
  - name: thru
    kind: thru                # flush: the two ports mate directly
