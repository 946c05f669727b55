# A WR-90 waveguide kit. An offset is a physical length of the guide, so it is dispersive.
# Copy it, and put in the measured length of your own shim.
version: 1
name: WR-90 example
line: WR-90                   # with losses: {name: WR-90, conductivity: 58 MS/m}
band: [8.2 GHz, 12.4 GHz]
standards:
  - name: flush short
    kind: short
  - name: offset short
    kind: short
    offset: 9.7 mm            # a quarter of a guide wavelength near mid-band
  - name: load
    kind: load
  - name: thru
    kind: thru
  - name: shim
    kind: thru
    offset: 9.7 mm
