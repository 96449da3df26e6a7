# A core tested without scan through 8 pins each way: replayed, scheduled, and diagnosed after a defect.
version: 1
name: non-scan
extends: non-scan
vars:
  sources: ../soc/rtl/spi.v
  width: 8
stages:
  verify:
    uses: verify
    in: { netlist: $non-scan.netlist, patterns: $non-scan.patterns }
  grade:
    uses: fault-sim
    in: { netlist: $non-scan.netlist, patterns: $stil.file }
    expect: { mismatches: 0 }
  schedule:
    uses: schedule
    in: { cores: $non-scan.patterns }
    with: { tamWidth: 8 }
  inject:
    uses: inject
    in: { netlist: $non-scan.netlist, patterns: $non-scan.patterns }
  diagnose:
    uses: diagnose
    in:
      netlist: $non-scan.netlist
      patterns: $non-scan.patterns
      failures: $inject.failures
      defects: $inject.defects
    expect: { trueRank: 1 }
