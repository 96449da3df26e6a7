// A byte-wide CRC-8 generator.
`include "polynomial.vh"

module crc8 (
    input            clk,
    input            clear,
    input            valid,
    input      [7:0] data,
    output reg [7:0] crc
);
  function [7:0] advance(input [7:0] state);
    integer step;
    begin
      advance = state;
      for (step = 0; step < 8; step = step + 1)
        advance = {advance[6:0], 1'b0} ^ (advance[7] ? `POLYNOMIAL : 8'h00);
    end
  endfunction

  always @(posedge clk) crc <= clear ? 8'h00 : valid ? advance(crc ^ data) : crc;
endmodule
