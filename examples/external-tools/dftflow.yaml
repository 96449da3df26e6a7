# Outside programs as stages: the installed Yosys synthesizes, and ABC optimises (Debian: yosys, berkeley-abc).
version: 1
name: external-tools
stages:
  yosys:
    uses: command
    in:
      rtl: rtl/*.v
      headers: rtl/*.vh # not named below, but only declared files are there to include
    with:
      run: [yosys, -q, -p, "read_verilog {rtl}; synth -flatten; dffunmap; opt_clean -purge; write_blif crc8.blif"]
      outputs: { blif: crc8.blif }
      version: [yosys, -V]
      timeout: 600
  import:
    uses: import
    in: { source: $yosys.blif }
    expect: { flops: 8 }
  scan:
    uses: scan
    in: { netlist: $import.netlist }
  atpg:
    uses: atpg
    in: { netlist: $scan.netlist }
    expect: { testCoverage: ">= 99" }

  # ABC between two stages: out as .bench, and back in as .blif.
  bench:
    uses: export
    in: { netlist: $import.netlist }
    with: { format: bench }
  abc:
    uses: command
    in: { design: $bench.file }
    with:
      run: [berkeley-abc, -q, "read_bench {design}; strash; dc2; write_blif small.blif"]
      outputs: { blif: small.blif }
      version: [berkeley-abc, -q, version]
  optimised:
    uses: atpg
    in: { netlist: $abc.blif }
    with: { assumeScan: true }
    expect: { testCoverage: 100 }
