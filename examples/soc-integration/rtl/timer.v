// Counts down from `period`, and ticks at zero.
module timer (input clk, input rst_n, input [3:0] period, output reg [3:0] count, output tick);
  assign tick = count == 0;
  always @(posedge clk or negedge rst_n)
    if (!rst_n) count <= 0;
    else count <= tick ? period : count - 1;
endmodule
