// Adds a bus to a running total, or takes the bits that both have set.
module accumulator (
    input clk,
    input mask,
    input [3:0] data,
    output reg [3:0] total,
    output reg carry
);
  reg [3:0] operand;

  always @(posedge clk) begin
    operand <= data;
    {carry, total} <= mask ? {1'b0, total & operand} : total + operand;
  end
endmodule
