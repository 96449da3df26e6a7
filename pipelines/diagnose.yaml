# From a tester's failure logs to ranked defects, and to patterns that tell the remaining candidates apart.
#
#   extends: diagnose
#   vars: { netlist: out/scan/netlist.json, patterns: out/atpg/patterns.json, failures: logs/*.csv }
version: 1
vars:
  netlist: netlist.json
  patterns: patterns.json
  failures: logs/*.csv
  def: null # a routed layout keeps bridges to neighbouring wires
  lef: null
  failureLimit: null # judged from each log
  distinguish: false
stages:
  diagnose:
    uses: diagnose
    in:
      netlist: ${{ netlist }}
      patterns: ${{ patterns }}
      failures: ${{ failures }}
      def: ${{ def }}
      lef: ${{ lef }}
    with:
      failureLimit: ${{ failureLimit }}
      distinguish: ${{ distinguish }}
